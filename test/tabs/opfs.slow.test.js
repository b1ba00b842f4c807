import { describe, expect, test } from 'vitest'
import { MAX_HANDLES } from '../../src/addons/opfs/calls.ts'
import { chromiumPath, loadModule } from '../support/browser.js'
import { crash, ENDINGS, freeze, moveEngineTo, useBrowser } from './support.js'
import { expectHandover, expectTakeover } from './writing.js'

describe.runIf(chromiumPath)('OPFS from a page', () => {
  const browser = useBrowser()
  const newDatabase = (setting) => browser.newDatabase({ onOpfs: true, ...setting })
  const isolatedDatabase = (headers, prepare) => browser.isolatedDatabase({ onOpfs: true, headers, prepare })

  async function workerStartedBy(page, start) {
    const [worker] = await Promise.all([page.waitForEvent('worker'), page.evaluate(start)])
    return worker
  }

  test.each(Object.keys(ENDINGS).filter((ending) => ending !== 'stops without warning'))(
    'applies each write once and in order when the owner %s',
    (ending) => expectHandover(newDatabase(), ending),
  )

  test('takes over the writes of an owner that was alone when it was frozen', () =>
    expectTakeover(newDatabase(), freeze))

  test('indexes, live queries and the inspector follow the engine to the tab in use', async () => {
    const database = newDatabase()
    const tabs = [await database.blankTab(), await database.blankTab()]
    for (const tab of tabs) await tab.evaluate(() => kit.start(dbName, kit.collection({ indexes: { age: 'age' } })))
    await tabs[0].evaluate(async () => {
      await db.batch(kit.puts(100, (age) => ({ age })))
      globalThis.seen = []
      kit.live(db, (read) => read.index('age').count({ gte: 90 })).subscribe((count) => seen.push(count))
      await kit.until(() => seen.length === 1)
    })
    await moveEngineTo(tabs[1], tabs)
    await tabs[1].evaluate(() => db.put('a', { age: 99 }).then(() => db.flush()))
    const outcome = await tabs[0].evaluate(async () => {
      await kit.until(() => seen.length === 2)
      const [table] = (await db.stats()).levels.flatMap((level) => level.tables)
      return [seen, (await kit.inspect(db).blocks(table.id)).length > 0, errors]
    })
    expect(outcome).toEqual([[10, 11], true, []])
  })

  test('a killed owner has lost no write that it acknowledged, amid flushes and compactions', async () => {
    const database = newDatabase()
    const page = await database.blankTab()
    let acknowledged = 0
    page.on('console', (message) => (acknowledged = Number(message.text())))
    await page.evaluate(async () => {
      await kit.start(dbName, kit.TINY)
      const writeFrom = async (first) => {
        await db.batch(kit.puts(20, undefined, first))
        console.debug(first + 20)
        void writeFrom(first + 20)
      }
      await writeFrom(0)
    })
    await expect.poll(() => acknowledged, { timeout: 60_000 }).toBeGreaterThan(2000)
    await crash(page)
    const next = await database.openTab()
    const [values, { problems }] = await next.evaluate(() => Promise.all([db.values().toArray(), db.verify()]))
    expect(values.length).toBeGreaterThanOrEqual(acknowledged)
    expect([values, values.length % 20, problems]).toEqual([[...values.keys()], 0, []])
  })

  test('a page and a worker open the same database, but never both at once', async () => {
    const database = newDatabase()
    const page = await database.openTab()
    const worker = await workerStartedBy(page, () => void new Worker('/kit.js', { type: 'module' }))
    await loadModule(worker, 'kit')
    const startInWorker = () => worker.evaluate((name) => kit.codeOf(kit.start(kit.opfsStorage(name))), database.name)
    await page.evaluate(() => db.put('page', 1))
    expect(await startInWorker()).toBe('VARVE_LOCKED')
    await page.evaluate(() => db.close())

    expect(await startInWorker()).toBe(undefined)
    expect(await worker.evaluate(() => db.put('worker', 2).then(() => db.getSync('page')))).toBe(1)
    const refusals = () => Promise.all([kit.open(dbName), kit.open(dbName), kit.destroy(dbName)].map(kit.codeOf))
    expect(await page.evaluate(refusals)).toEqual(Array(3).fill('VARVE_LOCKED'))
    await worker.evaluate(() => db.close())

    expect(await page.evaluate(() => kit.start(dbName).then(() => db.values().toArray()))).toEqual([1, 2])
    expect(await page.evaluate((name) => kit.open(name).then((other) => other.count()), database.name)).toBe(0)
  })

  test('a worker that has been given a document is still a worker', async () => {
    const database = browser.newDatabase()
    const page = await database.openTab()
    const worker = await workerStartedBy(page, () => {
      globalThis.worker = new Worker('/kit.js', { type: 'module' })
    })
    await loadModule(worker, 'kit')
    const seen = await worker.evaluate(async (name) => {
      globalThis.document = new EventTarget()
      const own = await kit.open(kit.opfsStorage(name))
      await own.put('a', 1)
      await kit.start(name)
      return Promise.all([(async () => own.getSync('a'))(), kit.readUntilOwner(db)].map(kit.outcome))
    }, database.name)
    expect(seen).toEqual([{ value: 1 }, { value: true }])
  })

  test('opens no table until it is read', async () => {
    const prepare = () => {
      const { createObjectURL } = URL
      const spy = `{
        const { createSyncAccessHandle } = FileSystemFileHandle.prototype
        globalThis.opened = []
        FileSystemFileHandle.prototype.createSyncAccessHandle = function () {
          opened.push(this.name)
          return createSyncAccessHandle.call(this)
        }
      }`
      URL.createObjectURL = (script) => createObjectURL(new Blob([spy, script], { type: script.type }))
    }
    const page = await newDatabase({ prepare }).blankTab()
    await page.evaluate(async () => {
      await kit.start(dbName, { ...kit.TINY, compression: 'none' })
      await db.batch(kit.puts(400, (index) => `${index}`.padEnd(200)))
      await db.compact()
      await db.close()
    })
    const worker = await workerStartedBy(page, () => kit.start(dbName))
    const countOpened = () => worker.evaluate(() => opened.filter((name) => name.endsWith('.sst')).length)
    expect(await countOpened()).toBeLessThan(3)
    expect(await page.evaluate(async () => [await db.count(), (await db.verify()).problems])).toEqual([400, []])
    expect(await countOpened()).toBeGreaterThan(15)
  })

  test('on a full quota, deletes pass though they are made at once with writes that fail', async () => {
    const database = await isolatedDatabase()
    const page = await database.blankTab()
    await page.send('Storage.overrideQuotaForOrigin', { origin: database.origin, quotaSize: 14e6 })
    const seen = await page.evaluate(async () => {
      await kit.start(dbName, { keyspaces: { counts: {}, rows: kit.collection({ indexes: { age: 'age' } }) } })
      const rows = db.keyspace('rows')
      await rows.batch(kit.puts(3, (age) => ({ age })))
      const value = crypto.getRandomValues(new Uint8Array(60_000))
      // Varve wins some space back after the first refusals.
      for (let count = 0, refusalCount = 0; refusalCount < 5; count++) {
        refusalCount = (await kit.codeOf(db.put(kit.keyOf(count), value))) ? refusalCount + 1 : 0
      }
      const atOnce = (...calls) => Promise.all(calls.map(kit.codeOf))
      const [a, b, c] = [0, 1, 2].map(kit.keyOf)
      return [
        await atOnce(db.put('x', value), db.delete(a)),
        await atOnce(rows.put('x', { age: 9, value }), rows.delete(a)),
        await atOnce(
          db.transaction((tx) => tx.put('x', value)),
          db.transaction((tx) => tx.delete(b)),
        ),
        await atOnce(
          db.update('x', () => value),
          db.update(c, () => undefined),
        ),
        await atOnce(db.put('x', value), db.clear()),
        [await db.count(), await rows.index('age').count()],
      ]
    })
    expect(seen).toEqual([...Array(5).fill(['VARVE_FULL', undefined]), [0, 2]])
  })

  test('keeps few handles open, however many files it reads and writes', async () => {
    const page = await newDatabase().blankTab()
    const worker = await workerStartedBy(page, () => kit.start(dbName, { ...kit.TINY, compression: 'none' }))
    await worker.evaluate(() => {
      const open = new Set()
      globalThis.mostOpen = 0
      for (const method of ['read', 'write', 'close']) {
        const original = FileSystemSyncAccessHandle.prototype[method]
        FileSystemSyncAccessHandle.prototype[method] = function (...args) {
          if (method === 'close') open.delete(this)
          else globalThis.mostOpen = Math.max(mostOpen, open.add(this).size)
          return original.apply(this, args)
        }
      }
    })
    const seen = await page.evaluate(async () => {
      await db.batch(kit.puts(3000, (index) => `${index}`.padEnd(200)))
      await db.compact()
      const values = await Promise.all(Array.from({ length: 3000 }, (_, index) => db.get(kit.keyOf(index))))
      const tables = (await db.stats()).levels.flatMap((level) => level.tables).length
      return { tables, wrong: values.filter((value, index) => Number(value) !== index), ...(await db.verify()) }
    })
    expect(seen).toMatchObject({ wrong: [], problems: [] })
    expect(seen.tables).toBeGreaterThan(2 * MAX_HANDLES)
    expect(await worker.evaluate(() => mostOpen)).toBe(MAX_HANDLES)
  })

  test('backs up from a second tab, restores, repairs and destroys, and leaves no worker behind', async () => {
    const database = newDatabase()
    const [owner, page] = [await database.openTab(), await database.openTab()]
    await owner.evaluate(() => db.batch(kit.puts(500)).then(() => db.flush()))
    const refusal = await page.evaluate(async () => {
      globalThis.copies = ['restored', 'repaired'].map(kit.opfsStorage)
      await kit.restore(copies[0], db.backup())
      await db.close()
      return kit.codeOf(kit.destroy(dbName))
    })
    expect(refusal).toBe('VARVE_LOCKED')
    await owner.evaluate(() => db.close())
    const seen = await page.evaluate(async () => {
      const { problems } = await kit.repair(...copies)
      await kit.start(copies[1])
      const count = await db.count()
      await db.close()
      for (const storage of [dbName, ...copies]) await kit.destroy(storage)
      return { problems, count, left: await Array.fromAsync((await navigator.storage.getDirectory()).keys()) }
    })
    expect(seen).toMatchObject({ problems: [], count: 500 })
    expect(seen.left.filter((name) => [database.name, 'restored', 'repaired'].includes(name))).toEqual([])
    await expect.poll(() => [...owner.workers(), ...page.workers()], { timeout: 60_000 }).toEqual([])
  })

  test.each([
    ['throws', () => void setTimeout(() => undefined.call())],
    ['ends without a word', () => void setTimeout(close)],
  ])('a worker that %s fails the calls of its tab, and another tab goes on', async (_, end) => {
    const database = newDatabase()
    const owner = await database.blankTab()
    const worker = await workerStartedBy(owner, () => kit.start(dbName).then(() => db.put('a', 1)))
    const other = await database.openTab()
    await worker.evaluate('onmessage = null')
    await owner.evaluate(() => {
      globalThis.unanswered = kit.outcome(db.put('a', 2))
    })
    await worker.evaluate(end)
    const stopped = { code: 'VARVE_IO', message: expect.stringMatching(/worker .* has stopped/) }
    expect(await owner.evaluate(async () => [await unanswered, await kit.outcome(db.get('a')), errors])).toMatchObject([
      stopped,
      stopped,
      ['VARVE_IO'],
    ])
    expect(await other.evaluate(() => db.get('a'))).toBe(1)
    expect(await owner.evaluate(() => kit.start(dbName).then(() => db.get('a')))).toBe(1)
  })

  test.each([
    ["script-src 'self' 'wasm-unsafe-eval'", undefined, /worker-src blob:/],
    ["require-trusted-types-for 'script'", undefined, /needs a worker/],
    ['', () => delete Navigator.prototype.storage, /no OPFS here/],
  ])('says what is missing where it cannot work: %s %s', async (policy, prepare, message) => {
    const page = await (await isolatedDatabase({ 'content-security-policy': policy }, prepare)).blankTab()
    const refusal = { code: 'VARVE_NOT_SUPPORTED', message: expect.stringMatching(message) }
    const seen = await page.evaluate(() => Promise.all([kit.open(dbName), kit.destroy(dbName)].map(kit.outcome)))
    expect(seen).toMatchObject([refusal, refusal])
  })

  test.each([
    ['clear', 'a page'],
    ['delete', 'a page'],
    ['clear', 'a worker'],
    ['delete', 'a worker'],
  ])('a full quota is left by %s in %s, also after a reopen', async (how, where) => {
    const database = await isolatedDatabase()
    const page = await database.blankTab()
    await page.send('Storage.overrideQuotaForOrigin', { origin: database.origin, quotaSize: 14e6 })
    const host =
      where === 'a page' ? page : await workerStartedBy(page, () => void new Worker('/kit.js', { type: 'module' }))
    await loadModule(host, 'kit')
    const rounds = await host.evaluate(async (how) => {
      const fill = async () => {
        for (let count = 0; ; count += 100) {
          const value = () => crypto.getRandomValues(new Uint8Array(1000))
          const code = await kit.codeOf(db.batch(kit.puts(100, value, count)))
          if (code) return { code, count, isWhole: count === (await db.count()) }
        }
      }
      const empty = async () => {
        if (how === 'clear') return db.clear()
        const keys = await db.keys().toArray()
        while (keys.length > 0) await db.batch(keys.splice(0, 100).map((key) => ({ type: 'delete', key })))
      }
      await kit.start(kit.opfsStorage('full'))
      const first = await fill()
      await empty()
      const second = await fill()
      await db.close()
      await kit.start(kit.opfsStorage('full'))
      await empty()
      return [first, second, await fill()]
    }, how)
    expect(rounds).toMatchObject(Array(3).fill({ code: 'VARVE_FULL', isWhole: true }))
    for (const { count } of rounds) expect(count).toBeGreaterThan(2000)
  })

  test('a wipe ends the calls that wait for a blocked worker', async () => {
    const database = await isolatedDatabase()
    const tab = await database.blankTab()
    const worker = await workerStartedBy(tab, () => kit.start(dbName))
    await tab.evaluate(() => db.put('a', 1))
    await worker.evaluate(() => {
      FileSystemSyncAccessHandle.prototype.write = () => {
        for (;;);
      }
    })
    await tab.evaluate(() => {
      globalThis.written = kit.outcome(db.put('b', 2))
    })
    await tab.send('Storage.clearDataForOrigin', { origin: database.origin, storageTypes: 'all' })
    expect(await tab.evaluate(() => written)).toMatchObject({
      code: 'VARVE_IO',
      message: expect.stringMatching(/wiped/),
    })
  })

  test('a wipe ends an open that the worker never answers', async () => {
    const database = await isolatedDatabase()
    const tab = await database.blankTab()
    await tab.evaluate(async () => {
      const { postMessage } = Worker.prototype
      await new Promise((dropped) => {
        Worker.prototype.postMessage = function (request, ...rest) {
          return request[1] === 'open' ? dropped() : postMessage.call(this, request, ...rest)
        }
        globalThis.opened = kit.codeOf(kit.open(dbName))
      })
    })
    await tab.send('Storage.clearDataForOrigin', { origin: database.origin, storageTypes: 'all' })
    expect(await tab.evaluate(() => opened)).toBe('VARVE_CORRUPT')
  })

  test('a wipe is noticed although the directory has been made again at once', async () => {
    const database = await isolatedDatabase()
    const [tab, other] = [await database.openTab(), await database.blankTab()]
    await other.send('Storage.clearDataForOrigin', { origin: database.origin, storageTypes: 'all' })
    await other.evaluate(async (name) => {
      await (await navigator.storage.getDirectory()).getDirectoryHandle(name, { create: true })
    }, database.name)
    expect(await tab.evaluate(() => kit.until(() => errors.length > 0).then(() => errors))).toEqual(['VARVE_CORRUPT'])
  })

  test('a wiped database is noticed by every tab, and opens empty afterwards', async () => {
    const database = await isolatedDatabase()
    const tabs = [await database.openTab(), await database.openTab()]
    await tabs[1].evaluate(() => db.put('a', 1))
    await tabs[1].send('Storage.clearDataForOrigin', { origin: database.origin, storageTypes: 'all' })
    for (const tab of tabs) {
      const refusal = await tab.evaluate(() => kit.until(() => errors.length > 0).then(() => kit.outcome(db.get('a'))))
      expect(refusal.message).toMatch(/wiped/)
    }
    expect(await tabs[0].evaluate(() => kit.start(dbName).then(() => db.count()))).toBe(0)
  })
})
