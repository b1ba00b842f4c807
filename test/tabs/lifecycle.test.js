import { describe, expect, test, vi } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { crash, freeze, useBrowser } from './support.js'

/** Leaves a buffered write that no timer will log. */
async function bufferWithoutTimers() {
  await db.put('logged', 1)
  globalThis.setTimeout = () => 0
  await db.put('buffered', 1, { durability: 'buffered' })
}

describe.runIf(chromiumPath)('a page that leaves', () => {
  const browser = useBrowser({ ignoreDefaultArgs: ['--disable-back-forward-cache'] })
  const keysIn = async (database) => (await database.openTab()).evaluate(() => db.keys().toArray())

  /** Playwright loses track of a page that comes out of the back-forward cache, so this goes round it. */
  async function evaluate(page, expression) {
    const { result, exceptionDetails } = await page.send('Runtime.evaluate', {
      expression,
      awaitPromise: true,
      returnByValue: true,
    })
    if (exceptionDetails) throw new Error(exceptionDetails.exception.description)
    return result.value
  }

  async function navigate(page, how, search) {
    await evaluate(page, `void requestAnimationFrame(() => { ${how} })`)
    await vi.waitFor(async () => expect(await evaluate(page, 'location.search')).toBe(search), { timeout: 60_000 })
  }
  const leave = (page) => navigate(page, "location.search = 'elsewhere'", '?elsewhere')

  test('logs its buffered writes when it is hidden', async () => {
    const [hidden, shown] = [browser.newDatabase(), browser.newDatabase()]
    for (const database of [hidden, shown]) {
      const page = await database.openTab()
      await page.evaluate(bufferWithoutTimers)
      await page.evaluate(async (isHidden) => {
        Object.defineProperty(document, 'hidden', { value: isHidden })
        document.dispatchEvent(new Event('visibilitychange', { bubbles: true }))
        // Queued behind whatever the event has started.
        await kit.withRecords(dbName, (store) => store.count())
      }, database === hidden)
      await crash(page)
    }
    expect([await keysIn(hidden), await keysIn(shown)]).toEqual([['buffered', 'logged'], ['logged']])
  })

  test.each([
    ['pagehide', 'IndexedDB'],
    ['visibilitychange', 'IndexedDB'],
    ['pagehide', 'OPFS'],
    ['visibilitychange', 'OPFS'],
  ])('logs them as it navigates away, with one made on %s, on %s', async (event, storage) => {
    const database = browser.newDatabase({ onOpfs: storage === 'OPFS' })
    const page = await database.openTab()
    await page.evaluate(bufferWithoutTimers)
    await page.evaluate(
      (event) => addEventListener(event, () => db.put('last', 1, { durability: 'buffered' }), true),
      event,
    )
    await leave(page)
    expect(await keysIn(database)).toEqual(['buffered', 'last', 'logged'])
  })

  test('gets a write made on pagehide to the owner', async () => {
    const database = browser.newDatabase()
    const [owner, client] = [await database.openTab(), await database.openTab()]
    await client.evaluate(() => addEventListener('pagehide', () => db.put('last', 1)))
    await leave(client)
    await expect.poll(() => owner.evaluate(() => db.get('last')), { timeout: 60_000 }).toBe(1)
  })

  test.each(['IndexedDB', 'OPFS'])(
    'enters the back-forward cache as the owner or as a client, and comes back to current data on %s',
    async (storage) => {
      const database = browser.newDatabase({ onOpfs: storage === 'OPFS' })
      const [page, other] = [await database.openTab(), await database.openTab()]
      await page.evaluate(async () => {
        globalThis.heard = []
        await db.put('n', 0)
        db.watch({}, (changes) => heard.push(...changes.map((change) => change.type)))
      })
      for (const round of [1, 2]) {
        expect(await evaluate(page, 'kit.holdsLock(dbName)')).toBe(round === 1)
        await leave(page)
        await other.evaluate((round) => db.put('n', round), round)
        await navigate(page, 'history.back()', '')
        // Chromium drops an owner on OPFS from the cache if the next one asks for its worker's lock before that has ended.
        if (storage === 'OPFS' && round === 1 && (await evaluate(page, 'typeof db')) === 'undefined') {
          const reasons =
            "performance.getEntriesByType('navigation')[0].notRestoredReasons.reasons.map((it) => it.reason)"
          expect(await evaluate(page, reasons)).toEqual(['weblocks-contention'])
          expect(await other.evaluate(() => db.get('n'))).toBe(1)
          return
        }
        expect(await evaluate(page, "db.get('n')")).toBe(round)
      }
      expect(await evaluate(page, 'heard')).toEqual(['reset', 'reset'])
    },
  )

  test('keeps its snapshots through a freeze if no other tab came meanwhile', async () => {
    const database = browser.newDatabase()
    const page = await database.openTab()
    await page.evaluate(async () => {
      await db.put('a', 1)
      globalThis.snapshot = db.snapshot()
      await db.put('a', 2)
      document.addEventListener('resume', () => (globalThis.hasResumed = true))
    })
    await (await freeze(page))()
    expect(await page.evaluate(async () => [hasResumed, await db.get('a', { snapshot })])).toEqual([true, 1])
    expect(await keysIn(database)).toEqual(['a'])
    expect(await page.evaluate(() => kit.holdsLock(dbName))).toBe(true)
  })

  test('holds nobody up when it is frozen in the middle of a storage transaction', async () => {
    const database = browser.newDatabase()
    const [owner, client] = [await database.openTab(), await database.openTab()]
    await owner.evaluate(async () => {
      await counts.merge('n', 1, { durability: 'strict' })
      kit.intercept(IDBTransaction, 'abort', () => (globalThis.gaveWay = true))
      // A write that fills a page waits for the epoch before it commits.
      const filler = { type: 'put', key: 'filler', value: crypto.getRandomValues(new Uint8Array(40_000)) }
      const write = () =>
        (globalThis.written = db.batch([filler, { type: 'merge', keyspace: 'counts', key: 'n', value: 10 }]))
      addEventListener('freeze', write, { capture: true })
    })
    const thaw = await freeze(owner)
    expect(await client.evaluate(() => counts.merge('n', 100).then(() => counts.get('n')))).toBe(101)
    await thaw()
    expect(await owner.evaluate(() => written.then(async () => [gaveWay, await counts.get('n')]))).toEqual([true, 111])
  })

  test('frees what it held in the owner when it crashes', async () => {
    const database = browser.newDatabase()
    const [owner, client] = [await database.openTab(), await database.openTab()]
    await client.evaluate(async () => {
      await db.batch(kit.puts(1000))
      globalThis.snapshot = db.snapshot()
      await db.clear()
    })
    const entriesLeft = () =>
      owner.evaluate(async () => {
        await db.compact()
        return (await db.stats()).levels.flatMap((level) => level.tables).reduce((sum, table) => sum + table.entries, 0)
      })
    expect(await entriesLeft()).toBe(1000)
    await crash(client)
    await expect.poll(entriesLeft, { timeout: 60_000 }).toBe(0)
  })
})
