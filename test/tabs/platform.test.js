import { describe, expect, test } from 'vitest'
import { chromiumPath, loadModule } from '../support/browser.js'
import { useBrowser } from './support.js'

// A second opener in the same page is a client of the first, as a second tab would be.
describe.runIf(chromiumPath)('what the browser does to a database', () => {
  const browser = useBrowser()
  const openTab = (options) => browser.newDatabase().openTab(options)

  /** A tab on an origin of its own. */
  async function isolatedTab(headers) {
    const { origin, blankTab } = await browser.isolatedDatabase({ headers })
    const page = await blankTab()
    const storage = (command, options) => page.send(`Storage.${command}`, { origin, ...options })
    return { page, storage }
  }

  test('a write beyond the quota is FULL and invisible in every opener, and writes resume', async () => {
    const { page, storage } = await isolatedTab()
    await storage('overrideQuotaForOrigin', { quotaSize: 2_000_000 })
    const refused = await page.evaluate(async () => {
      await kit.start(dbName)
      await db.put('kept', 1)
      const attempt = async (db) => [await kit.outcome(db.put('large', kit.noise(3e6))), await db.keys().toArray()]
      const alone = await attempt(db)
      globalThis.client = await kit.open(dbName)
      return [alone, await attempt(client), await attempt(db)]
    })
    expect(refused).toMatchObject(Array(3).fill([{ code: 'VARVE_FULL', isError: true }, ['kept']]))
    await storage('overrideQuotaForOrigin', {})
    const keys = await page.evaluate(async () => {
      await db.close()
      await client.put('later', kit.noise(3e6))
      return client.keys().toArray()
    })
    expect(keys).toEqual(['kept', 'later'])
  })

  test('a write whose transaction is aborted after its request succeeded is an error, and is invisible', async () => {
    const seen = await (await openTab()).evaluate(async () => {
      await db.put('kept', 1)
      const { commit } = IDBTransaction.prototype
      IDBTransaction.prototype.commit = () => {
        IDBTransaction.prototype.commit = commit
      }
      kit.intercept(IDBObjectStore, 'add', (store, request) => {
        request.addEventListener('success', () => store.transaction.abort())
        return true
      })
      const aborted = await kit.outcome(db.put('aborted', 1))
      await db.put('later', 1)
      await db.close()
      return [aborted, await (await kit.open(dbName)).keys().toArray()]
    })
    expect(seen).toMatchObject([{ code: 'VARVE_IO', isError: true }, ['kept', 'later']])
  })

  test('an eight-byte view of a 64 MB buffer is stored, and sent, as eight bytes', async () => {
    const seen = await (await openTab()).evaluate(async () => {
      const view = new Uint8Array(64e6).subarray(100, 108)
      const client = await kit.open(dbName)
      let largest = 0
      const measure = (value) => {
        if (ArrayBuffer.isView(value)) largest = Math.max(largest, value.buffer.byteLength)
        else if (value && typeof value === 'object') Object.values(value).forEach(measure)
      }
      kit.intercept(BroadcastChannel, 'postMessage', (_channel, _result, args) => measure(args))
      client.watch({}, () => {})
      await Promise.all([db.put('a', view), client.put('b', view)])
      const lengths = [await client.get('a'), ...(await client.values().toArray())].map((bytes) => bytes.length)
      const records = await kit.withRecords(dbName, (store) => store.getAll())
      return { lengths, largest, stored: records.reduce((sum, record) => sum + (record.byteLength ?? 0), 0) }
    })
    expect(seen.lengths).toEqual([8, 8, 8])
    expect(seen.largest).toBeLessThan(2000)
    expect(seen.stored).toBeLessThan(2000)
  })

  test('a page that vanishes or cannot be read is a coded error, and other ranges read', async () => {
    const seen = await (await openTab()).evaluate(async () => {
      await db.batch(kit.puts(1000, () => 'old'))
      await db.compact()
      await db.batch(kit.puts(1000, () => crypto.getRandomValues(new Uint8Array(200))))
      await db.close()
      const keys = await kit.withRecords(dbName, (store) => store.getAllKeys())
      const [table] = keys.findLast((key) => Array.isArray(key) && key[0].endsWith('.sst'))
      await kit.withRecords(dbName, (store) => store.delete([table, 32_768]))
      await kit.start(dbName)
      kit.intercept(IDBObjectStore, 'get', (_store, _request, [key]) => {
        if (key[1] === 98_304) throw new DOMException('The file is gone', 'NotReadableError')
      })
      const client = await kit.open(dbName)
      const kinds = []
      for (let index = 0; index < 1000; index += 10) {
        const { code, value } = await kit.outcome(client.get(kit.keyOf(index)))
        const kind = code ?? (value instanceof Uint8Array ? 'new' : value)
        if (kind !== kinds.at(-1)) kinds.push(kind)
      }
      return kinds
    })
    expect(seen).toEqual(['new', 'VARVE_CORRUPT', 'new', 'VARVE_CORRUPT', 'new'])
  })

  test('a connection that drops, even between a commit and its reply, is made again and a merge applies once', async () => {
    const total = await (await openTab()).evaluate(async () => {
      let connection
      kit.intercept(IDBDatabase, 'transaction', (database) => {
        connection = database
      })
      await counts.merge('n', 1)
      connection.close()
      await counts.merge('n', 1)
      connection.close()
      connection.dispatchEvent(new Event('close'))
      await counts.merge('n', 1)
      kit.intercept(IDBObjectStore, 'add', ({ transaction }) => {
        transaction.addEventListener('complete', (event) => {
          event.stopImmediatePropagation()
          connection.close()
          Object.defineProperty(transaction, 'error', { value: new DOMException('Connection lost', 'UnknownError') })
          transaction.onabort()
        })
        return true
      })
      await counts.merge('n', 1)
      await db.close()
      await kit.start(dbName)
      return counts.get('n')
    })
    expect(total).toBe(4)
  })

  test('a wiped database is noticed by every opener, and is not written over', async () => {
    const { page, storage } = await isolatedTab()
    await page.evaluate(async () => {
      await kit.start(dbName)
      globalThis.client = await kit.open(dbName)
      await db.put('a', 1)
    })
    await storage('clearDataForOrigin', { storageTypes: 'indexeddb' })
    const seen = await page.evaluate(async () => {
      await kit.until(() => errors.length > 0)
      const write = await kit.outcome(client.put('b', 1))
      const reads = [await kit.outcome(db.get('a')), await kit.outcome(client.get('a'))]
      await Promise.all([db.close(), client.close()])
      return { outcomes: [write, ...reads], errors, left: await indexedDB.databases() }
    })
    const wiped = { isError: true, message: expect.stringMatching(/wiped/) }
    expect(seen).toMatchObject({ outcomes: [wiped, wiped, wiped], errors: ['VARVE_CORRUPT'], left: [] })
  })

  test('a wipe is noticed even if the browser never answers the first attempt to connect again', async () => {
    const { page, storage } = await isolatedTab()
    await page.evaluate(async () => {
      await kit.start(dbName)
      indexedDB.open = () => {
        delete indexedDB.open
        return {}
      }
    })
    await storage('clearDataForOrigin', { storageTypes: 'indexeddb' })
    expect(await page.evaluate(() => kit.until(() => errors.length > 0).then(() => errors))).toEqual(['VARVE_CORRUPT'])
  })

  test('another tab’s deleteDatabase finishes, and calls in every tab then reject clearly', async () => {
    const database = browser.newDatabase()
    const tabs = [await database.openTab(), await database.openTab()]
    await tabs[1].evaluate(() => db.put('a', 1))
    await tabs[1].evaluate(() => kit.promisifyRequest(indexedDB.deleteDatabase(dbName)))
    for (const tab of tabs) {
      const seen = await tab.evaluate(async () => {
        await kit.until(() => errors.length > 0)
        return Promise.all([db.get('a'), db.put('a', 2), db.keys().toArray(), db.close()].map(kit.outcome))
      })
      const refusal = { code: 'VARVE_CLOSED', message: expect.stringMatching(/deleted/) }
      expect(seen).toMatchObject([refusal, refusal, refusal, { value: undefined }])
    }
    expect(await tabs[0].evaluate(() => kit.start(dbName).then(() => db.keys().toArray()))).toEqual([])
  })

  test('under a policy that forbids WebAssembly the import succeeds, and open names what is missing', async () => {
    const { page } = await isolatedTab({ 'content-security-policy': "script-src 'self'" })
    const seen = await page.evaluate(() => kit.pause(0).then(() => kit.outcome(kit.open(dbName))))
    expect(seen).toMatchObject({ code: 'VARVE_NOT_SUPPORTED', message: expect.stringMatching(/wasm-unsafe-eval/) })
  })

  test.each([
    ["script-src 'self' 'wasm-unsafe-eval'", false],
    ["script-src 'self' 'wasm-unsafe-eval'; worker-src blob:", true],
  ])('under "%s" it works (in workers: %s)', async (policy, inWorkers) => {
    const { page } = await isolatedTab({ 'content-security-policy': policy })
    const seen = await page.evaluate(async () => {
      await kit.start(dbName, { workers: 1 })
      let inWorkers = false
      db.on('job', (job) => (inWorkers ||= job.workerSubtasks > 0))
      for (const version of [1, 2]) await db.batch(kit.puts(30_000, (index) => index * version)).then(() => db.flush())
      await db.compact()
      return { inWorkers, value: await db.get(kit.keyOf(21)), errors }
    })
    expect(seen).toEqual({ inWorkers, value: 42, errors: [] })
  })

  test('on OPFS a worker reads synchronously, and has the database to itself', async () => {
    const page = await browser.newDatabase().blankTab()
    const started = page.waitForEvent('worker')
    await page.evaluate(() => {
      globalThis.worker = new Worker('/kit.js', { type: 'module' })
    })
    const worker = await started
    await loadModule(worker, 'kit')
    const seen = await worker.evaluate(async () => {
      await kit.start(kit.opfsStorage('notes'))
      await db.put('a', 1)
      await db.flush()
      return [db.getSync('a'), await kit.codeOf(kit.open(kit.opfsStorage('notes')))]
    })
    expect(seen).toEqual([1, 'VARVE_LOCKED'])
  })
})
