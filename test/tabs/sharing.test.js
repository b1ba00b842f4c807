import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { useBrowser } from './support.js'

describe.runIf(chromiumPath)('a second opener', () => {
  const browser = useBrowser()
  const twoTabs = async (options) => {
    const database = browser.newDatabase()
    return [await database.openTab(options), await database.openTab(options), database]
  }

  test('has the whole API, and the owner sees what it writes', async () => {
    const [owner, client] = await twoTabs({ valueLogThreshold: 100 })
    const seen = await client.evaluate(async () => {
      await db.batch(kit.puts(3000))
      const snapshot = db.snapshot()
      const cursor = db.keys({ reverse: true })
      await Promise.all([
        db.put('large', 'x'.repeat(5000)),
        db.put('brief', 1, { expiresAt: 2 ** 50 }),
        db.delete(kit.keyOf(0)),
        db.clear({ gte: kit.keyOf(2) }, { durability: 'strict' }),
        counts.merge('hits', 2, { durability: 'buffered' }),
        counts.update('hits', (hits) => hits * 10),
        counts.merge('hits', 1),
      ])
      await db.put('value', 'y'.repeat(5000))
      const jobs = []
      const progress = []
      db.on('job', ({ kind, phase }) => phase === 'done' && jobs.push(kind))
      await db.flush()
      await db.compact({}, { onProgress: (step) => progress.push(step) })
      await db.collectGarbage()
      await db.settle()
      cursor.seek(kit.keyOf(1))
      return {
        many: await db.getMany([kit.keyOf(0), kit.keyOf(1), 'large']),
        value: (await db.get('value')).length,
        has: [await db.has('brief'), await db.has('absent')],
        expiresAt: await db.expiresAt('brief'),
        old: (await db.values({ snapshot }).toArray()).length,
        sought: await cursor.toArray(),
        hits: await counts.get('hits'),
        flushed: jobs[0],
        finished: progress.at(-1).done === progress.at(-1).total,
        keyspaces: (await db.stats()).keyspaces,
        getSync: await kit.codeOf((async () => db.getSync('brief'))()),
        errors,
      }
    })
    expect(seen).toEqual({
      many: [undefined, 1, undefined],
      value: 5000,
      has: [true, false],
      expiresAt: 2 ** 50,
      old: 3000,
      sought: ['key-000001', 'key-000000'],
      hits: 21,
      flushed: 'flush',
      finished: true,
      keyspaces: ['counts'],
      getSync: 'VARVE_NOT_SUPPORTED',
      errors: [],
    })
    expect(await owner.evaluate(() => db.keys().toArray())).toEqual(['brief', 'key-000001', 'value'])
  })

  test('verifies and backs up through the owner', async () => {
    const [, client] = await twoTabs()
    const seen = await client.evaluate(async () => {
      await db.batch(kit.puts(500))
      await db.flush()
      await db.put('logged', 1, { durability: 'buffered' })
      await kit.restore(`${dbName}-copy`, db.backup())
      const copy = await kit.open(`${dbName}-copy`)
      return [await db.verify(), (await copy.keys().toArray()).length]
    })
    expect(seen).toEqual([{ ok: true, problems: [] }, 501])
  })

  test('cancels a compaction with its own reason', async () => {
    const [, client] = await twoTabs()
    const message = await client.evaluate(async () => {
      await db.batch(kit.puts(500))
      const cancel = new AbortController()
      const onProgress = () => cancel.abort(new Error('enough'))
      return (await kit.outcome(db.compact({}, { signal: cancel.signal, onProgress }))).message
    })
    expect(message).toBe('enough')
  })

  test('may be a worker, on either side', async () => {
    const page = await browser.newDatabase().blankTab()
    const totals = await page.evaluate(async () => {
      const source = `import * as kit from '${location.origin}/kit.js'
        await kit.start('${dbName}')
        await counts.merge('hits', 1)
        postMessage(await counts.get('hits'))`
      const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }))
      const first = new Worker(url, { type: 'module' })
      const answerOf = (worker) =>
        new Promise((resolve) => worker.addEventListener('message', ({ data }) => resolve(data)))
      const totals = [await answerOf(first)]
      await kit.start(dbName)
      await counts.merge('hits', 1)
      first.terminate()
      await counts.merge('hits', 1)
      return [...totals, await answerOf(new Worker(url, { type: 'module' }))]
    })
    expect(totals).toEqual([1, 4])
  })

  test('hears every tab’s changes in order, whatever another listener throws', async () => {
    const [owner, client, database] = await twoTabs()
    const tabs = [owner, client, await database.openTab()]
    for (const tab of tabs) {
      await tab.evaluate(async () => {
        globalThis.heard = []
        db.watch({}, () => {
          throw new Error('careless')
        })
        db.watch({ prefix: 'a' }, (changes) => heard.push(...changes))
        await db.get('a')
      })
    }
    const writeMany = async (tab) => {
      for (let step = 0; step < 20; step++) await Promise.all([db.put('a', [tab, step]), db.put('b', step)])
    }
    await Promise.all(tabs.map((tab, index) => tab.evaluate(writeMany, index)))
    await client.evaluate(() => db.clear({ prefix: 'a' }))
    const heard = await Promise.all(
      tabs.map((tab) => tab.evaluate(() => kit.until(() => heard.length > 60).then(() => heard))),
    )
    expect(heard[0].map(({ type }) => type)).toEqual([...Array(60).fill('put'), 'clear'])
    for (const index of tabs.keys()) {
      expect(heard[index]).toEqual(heard[0])
      const steps = heard[0].filter(({ value }) => value?.[0] === index).map(({ value }) => value[1])
      expect(steps).toEqual([...Array(20).keys()])
    }
  })

  test('wins its updates and transactions against an owner that never pauses', async () => {
    const [owner, client] = await twoTabs({ keepsEngine: true })
    await owner.evaluate(() => {
      globalThis.looping = (async () => {
        let rounds = 0
        for (; !globalThis.stopped; rounds++) await db.update('n', (n = 0) => n + 1)
        return rounds
      })()
    })
    await client.evaluate(async () => {
      for (let round = 0; round < 20; round++) {
        await db.update('n', (n = 0) => n + 1)
        await db.transaction(async (tx) => tx.put('n', (await tx.get('n')) + 1))
      }
    })
    const rounds = await owner.evaluate(() => Object.assign(globalThis, { stopped: true }).looping)
    expect(await client.evaluate(() => db.get('n'))).toBe(rounds + 40)
  })

  test('gets what its own update throws, and later writes go on', async () => {
    const [, client] = await twoTabs()
    const seen = await client.evaluate(() => {
      const refuse = () => {
        throw new kit.VarveError('VARVE_CONFLICT', 'mine')
      }
      return Promise.all([kit.outcome(db.update('a', refuse)), db.put('a', 1).then(() => db.get('a'))])
    })
    expect(seen).toEqual([{ code: 'VARVE_CONFLICT', message: 'mine', isError: true }, 1])
  })

  test('finishes its calls before it closes, and keeps the database from being destroyed until then', async () => {
    const [owner, client] = await twoTabs()
    await owner.evaluate(() => db.put('a', 1).then(() => db.close()))
    expect(await owner.evaluate(() => kit.codeOf(kit.destroy(dbName)))).toBe('VARVE_LOCKED')
    await owner.evaluate(() => kit.start(dbName))
    const seen = await owner.evaluate(() =>
      Promise.all([db.get('a'), db.put('b', 2, { durability: 'buffered' }), db.close(), kit.codeOf(db.get('a'))]),
    )
    expect(seen).toEqual([1, undefined, undefined, 'VARVE_CLOSED'])
    expect(await client.evaluate(() => db.get('b'))).toBe(2)
    await client.evaluate(() => db.close().then(() => kit.destroy(dbName)))
    expect(await client.evaluate(() => kit.codeOf(kit.open(dbName, { createIfMissing: false })))).toBe(
      'VARVE_NOT_FOUND',
    )
  })

  test('has the owner sync its writes when it closes, if it has made any', async () => {
    const page = await browser.newDatabase().openTab()
    const synced = await page.evaluate(async () => {
      const [reader, writer] = [await kit.open(dbName), await kit.open(dbName)]
      await writer.put('a', 1)
      let isSynced = false
      kit.intercept(IDBDatabase, 'transaction', (_, { durability }) => (isSynced = durability === 'strict'))
      return [await reader.close().then(() => isSynced), await writer.close().then(() => isSynced)]
    })
    expect(synced).toEqual([false, true])
  })

  test('costs an owner that is alone no message and no receipt', async () => {
    const page = await browser.newDatabase().openTab()
    const seen = await page.evaluate(async () => {
      let messages = 0
      BroadcastChannel.prototype.postMessage = () => messages++
      await Promise.all([db.put('a', 1), db.update('a', (a) => a + 1), db.put('b', 1, { durability: 'buffered' })])
      return [await db.get('a'), messages, (await db.stats()).memtable.entries]
    })
    expect(seen).toEqual([2, 0, 3])
  })

  test('sends a batch, or the puts of one tick, as one message', async () => {
    const [, client] = await twoTabs()
    const messages = await client.evaluate(async () => {
      let messages = 0
      const { postMessage } = BroadcastChannel.prototype
      BroadcastChannel.prototype.postMessage = function (message) {
        if (Array.isArray(message)) messages++
        postMessage.call(this, message)
      }
      await db.batch(kit.puts(1000))
      await Promise.all(kit.puts(1000).map(({ key, value }) => db.put(key, value)))
      return messages
    })
    expect(messages).toBe(2)
  })
})
