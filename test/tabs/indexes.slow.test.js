import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { crash, useBrowser } from './support.js'

// Two openers in one page talk as two tabs do, so most of these need only one.
describe.runIf(chromiumPath)('indexes and versions across tabs', () => {
  const browser = useBrowser()
  const inPage = async (work, argument) => (await browser.newDatabase().blankTab()).evaluate(work, argument)

  test.each(['alone', 'under an owner without collections'])('agree with the model %s', async (place) => {
    const refusalCount = await inPage(async (place) => {
      let clock = () => 0
      const owner = place !== 'alone' && (await kit.open(dbName, { ...kit.TINY, now: () => clock() }))
      if (owner) owner.on('error', () => {})
      return kit.playIndexes(7, 120, (options) => {
        clock = options.now
        return kit.open(dbName, { ...kit.TINY, ...options })
      })
    }, place)
    expect(refusalCount).toBeGreaterThan(5)
  })

  test('transactions from another tab that share a message are judged singly, and stay serializable', async () => {
    const seen = await inPage(async () => {
      await kit.open(dbName)
      const db = await kit.open(dbName, kit.collection({ indexes: { slug: { key: 'slug', unique: true } } }))
      const take = (key, slug) => kit.codeOf(db.transaction((tx) => tx.put(key, { slug })))
      const codes = await Promise.all([take('a', 'x'), take('b', 'x'), take('a', 'y'), take('c', 'x')])
      const join = (_, i) =>
        db.transaction(async (tx) => (await tx.index('slug').count()) < 5 && tx.put(`k${i}`, { slug: i }))
      await Promise.all(Array.from({ length: 12 }, join))
      return [codes, await db.count()]
    })
    expect(seen).toEqual([[undefined, 'VARVE_CONSTRAINT', undefined, undefined], 5])
  })

  test('a transaction that read what a refused one wrote does not get its refusal', async () => {
    const seen = await inPage(async () => {
      await kit.open(dbName)
      const db = await kit.open(dbName, kit.collection({ indexes: { slug: { key: 'slug', unique: true } } }))
      await db.put('holder', { slug: 'taken' })
      const bothHaveRead = Promise.withResolvers()
      let readCount = 0
      const take = (slug) =>
        db.transaction(async (tx) => {
          await tx.get('a')
          if (++readCount === 2) bothHaveRead.resolve()
          await bothHaveRead.promise
          await tx.put('a', { slug })
        })
      return [await Promise.all([take('taken'), take('free')].map(kit.codeOf)), await db.get('a')]
    })
    expect(seen).toEqual([['VARVE_CONSTRAINT', undefined], { slug: 'free' }])
  })

  test('an opener whose declaration has been replaced reads rows, and writes only elsewhere', async () => {
    const seen = await inPage(async () => {
      const optionsFor = (indexes) => ({ keyspaces: { rows: indexes ? kit.collection({ indexes }) : {} } })
      const plain = await kit.open(dbName, optionsFor())
      await plain.keyspace('rows').put('a', { x: 1, y: 2 })
      const old = await kit.open(dbName, optionsFor({ kept: 'x', changed: 'x' }))
      const fresh = await kit.open(dbName, optionsFor({ kept: 'x', changed: 'y' }))
      const writes = (db) => [
        db.put('p', 1),
        db.keyspace('rows').put('b', {}),
        db.put('q', 1),
        db.keyspace('rows').clear(),
      ]
      const codes = await Promise.all([...writes(plain), ...writes(old)].map(kit.codeOf))
      const rows = old.keyspace('rows')
      const reads = [
        await rows.count(),
        await rows.index('kept').count(),
        await kit.codeOf(rows.index('changed').count()),
      ]
      await Promise.all([fresh.close(), old.close()])
      return [codes, reads, await Promise.all(writes(plain).map(kit.codeOf))]
    })
    const codes = [undefined, 'VARVE_OUTDATED', undefined, 'VARVE_OUTDATED']
    expect(seen).toEqual([[...codes, ...codes], [1, 1, 'VARVE_OUTDATED'], codes])
  })

  test('an upgrade runs in one tab, past an old one that keeps writing, which hears of it once', async () => {
    const seen = await inPage(async () => {
      await kit.start(dbName, { version: 1 })
      let count = 0
      const writing = (async () => {
        for (; ; count++) await db.put(kit.keyOf(count), 'old')
      })()
      const stopped = kit.outcome(writing)
      await kit.until(() => count > 5)
      let runCount = 0
      async function upgrade(tx) {
        runCount++
        for await (const key of tx.keys()) await tx.put(key, 'new')
        await kit.pause(30)
      }
      const newer = await Promise.all([1, 2, 3].map(() => kit.open(dbName, { version: 2, upgrade })))
      const { code, message } = await stopped
      const values = [...new Set(await db.values().toArray())]
      const isWhole = (await db.count()) === count
      await Promise.all(newer.map((other) => other.close()))
      const alone = await Promise.all(
        [db.put('a', 1), db.update('a', () => 1), kit.open(dbName, { version: 1 })].map(kit.codeOf),
      )
      return { runCount, code, message, values, isWhole, alone, errors }
    })
    expect(seen).toEqual({
      // A machine that is slow enough lets the old tab's writes through, and then it runs once more.
      runCount: expect.toBeOneOf([1, 2]),
      ...{ code: 'VARVE_OUTDATED', message: expect.stringContaining('Reload'), values: ['new'], isWhole: true },
      ...{ alone: Array(3).fill('VARVE_OUTDATED'), errors: ['VARVE_OUTDATED'] },
    })
  })

  test('an upgrade that waits for an old tab’s write runs again, and the second run holds that tab back', async () => {
    const seen = await inPage(async () => {
      await kit.start(dbName)
      const writes = []
      async function upgrade(tx) {
        const count = await tx.count()
        writes.push(kit.codeOf(db.put(`old ${writes.length}`, 1)))
        await (writes.length === 1 ? writes[0] : kit.pause(50))
        await tx.put('counted', count)
      }
      const newer = await kit.open(dbName, { version: 1, upgrade })
      return [await Promise.all(writes), await newer.entries().toArray()]
    })
    expect(seen).toEqual([
      [undefined, 'VARVE_OUTDATED'],
      [
        ['counted', 1],
        ['old 0', 1],
      ],
    ])
  })

  test('a build is not misled by another tab that mends the rows meanwhile', async () => {
    const seen = await inPage(async () => {
      await kit.start(dbName)
      await db.batch(kit.puts(1500, (n) => ({ n: n || {} })))
      const options = kit.collection({ indexes: { n: 'n' } })
      const mender = await kit.open(dbName, options)
      let isBuilt = false
      await mender.put(kit.keyOf(0), { n: 0 })
      const opening = kit.open(dbName, options).finally(() => (isBuilt = true))
      for (let n = 1; !isBuilt; n++) await mender.put(kit.keyOf((n * 97) % 1500), { n: -n })
      return [await mender.index('n').count(), (await (await opening).verify()).problems]
    })
    expect(seen).toEqual([1500, []])
  })

  test('a build reports a unique key that another tab takes in the middle of a step, and the open succeeds', async () => {
    const seen = await inPage(async () => {
      await kit.start(dbName)
      await db.batch(kit.puts(300, (n) => ({ slug: Math.max(n, 1) })))
      let onRow = () => {}
      const key = ({ slug }) => {
        onRow(slug)
        return slug
      }
      const options = kit.collection({ indexes: { slug: { key, version: 1, unique: true } } })
      const other = await kit.open(dbName, options)
      let visitCount = 0
      let write
      // The first visit is the step that meets the repeated key, and the second is the one that looks for them.
      onRow = (slug) => {
        if (slug === 5 && ++visitCount === 2) write = kit.codeOf(other.put('z', { slug: 200 }))
      }
      return [await kit.codeOf(kit.open(dbName, options)), await write, await other.get('z')]
    })
    expect(seen).toEqual([undefined, undefined, { slug: 200 }])
  })

  test('an old tab that takes over after the upgrade is still refused', async () => {
    const seen = await inPage(async () => {
      const first = await kit.open(dbName, { version: 1 })
      first.on('error', () => {})
      await kit.start(dbName, { version: 1 })
      await (await kit.open(dbName, { version: 2 })).close()
      await first.close()
      return [await kit.codeOf(db.put('a', 1)), await db.count(), errors]
    })
    expect(seen).toEqual(['VARVE_OUTDATED', 0, ['VARVE_OUTDATED']])
  })

  test('a tab that is killed in its upgrade changes nothing, and lets the others write again', async () => {
    const database = browser.newDatabase()
    const [owner, upgrader] = [await database.openTab(), await database.blankTab()]
    await upgrader.evaluate(() =>
      new Promise((began) =>
        kit.open(dbName, { version: 1, upgrade: (tx) => tx.put('a', 1).then(() => new Promise(began)) }),
      ).then(() => {}),
    )
    await crash(upgrader)
    const seen = await owner.evaluate(async () => {
      await db.put('b', 2)
      const newer = await kit.open(dbName, { version: 1, upgrade: (tx, from) => tx.put('from', from) })
      return newer.entries().toArray()
    })
    expect(seen).toEqual([
      ['b', 2],
      ['from', 0],
    ])
  })

  test('several tabs build at once, and finish the build of an owner that is killed in it', async () => {
    const database = browser.newDatabase()
    const [owner, other] = [await database.blankTab(), await database.blankTab()]
    await owner.evaluate(async () => {
      await kit.start(dbName, { keepsEngine: true })
      await db.batch(kit.puts(3000, (n) => ({ n })))
      const abort = new AbortController()
      const options = { signal: abort.signal, onProgress: () => abort.abort() }
      await kit.outcome(
        kit.open(dbName, { ...kit.collection({ indexes: { n: { key: 'n', unique: true } } }), ...options }),
      )
    })
    await other.evaluate(() => {
      const openAndWrite = async (i, onProgress) => {
        const db = await kit.open(dbName, {
          ...kit.collection({ indexes: { n: { key: 'n', unique: true } } }),
          onProgress,
        })
        await db.put(kit.keyOf(2999 - i), { n: -1 - i })
        return db
      }
      return new Promise((began) => {
        globalThis.opening = Promise.all([0, 1, 2].map((i) => openAndWrite(i, began)))
      })
    })
    await crash(owner)
    const seen = await other.evaluate(async () => {
      const [db] = await opening
      await kit.until(async () => (await kit.codeOf(db.verify())) === undefined)
      return [await db.index('n').count(), await db.index('n').count({ lt: 0 }), (await db.verify()).problems]
    })
    expect(seen).toEqual([3000, 3, []])
  })

  test.each([1, 3])('%i openers that compete for unique keys stay exact through handovers', async (openerCount) => {
    expect(await inPage((count) => kit.indexStorm(dbName, count, 15), openerCount)).toEqual([])
  })
})
