import { beforeAll, describe, expect, test } from 'vitest'
import { chromiumPath } from '../../support/browser.js'
import { useTabs } from './support.js'

const CALL_COUNT = Number(process.env.VARVE_KEYVAL_CALLS ?? 1000)

describe.runIf(chromiumPath)('varve/keyval in Chromium', () => {
  const openTab = useTabs()
  let page
  beforeAll(async () => {
    page = await openTab()
  })

  test.each([1, 2])('random calls give what idb-keyval gives (seed %i)', async (seed) => {
    const report = await page.evaluate((given) => kit.compareHistories(...given), [seed, CALL_COUNT])
    expect(report.differences).toEqual([])
    expect(report.distinctOutcomes).toBeGreaterThan(100)
    expect(report.rejections).toEqual([
      'rejects with DOMException DataCloneError',
      'rejects with DOMException DataError',
      'rejects with SyntaxError SyntaxError',
    ])
  })

  test('every kind of key and value comes back as from idb-keyval, also in a new page', async () => {
    const writer = await openTab()
    await writer.evaluate(async () => {
      for (const { createStore, set } of [kit.real, kit.varve]) {
        const store = createStore('kinds', 'store')
        await Promise.all(kit.KEYS().map((key, i) => set(key, i, store)))
        await Promise.all(Object.entries(kit.VALUES).map(([name, make]) => set(['value', name], make(), store)))
      }
    })
    await writer.close()
    const [theirs, ours] = await page.evaluate(() =>
      Promise.all(
        [kit.real, kit.varve].map(async ({ createStore, entries }) =>
          Promise.all((await entries(createStore('kinds', 'store'))).map((entry) => kit.show(entry))),
        ),
      ),
    )
    expect(ours).toEqual(theirs)
    expect(ours.length).toBeGreaterThan(60)
  })

  test('what cannot be bytes is refused by name and place, and the old value stays', async () => {
    const outcome = await page.evaluate(async () => {
      const { createStore, get, set, update } = kit.varve
      const store = createStore('refusals', 'store')
      const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 128 }, false, ['encrypt'])
      const folder = await navigator.storage.getDirectory()
      const handle = await folder.getFileHandle('a', { create: true })
      await set('a', 'old', store)
      const calls = [set('a', key, store), set('a', { recent: [1, handle] }, store), update('a', () => [folder], store)]
      const errors = await Promise.all(calls.map((call) => call.catch((error) => error)))
      return [errors.map(({ name, cause, message }) => `${name} ${cause.code} ${message}`), await get('a', store)]
    })
    const refusal = (what) =>
      `DataCloneError VARVE_INVALID_ARGUMENT The ${what} cannot be stored as bytes. Keep it in IndexedDB.`
    const refused = ['CryptoKey', 'FileSystemFileHandle at ["recent"][1]', 'FileSystemDirectoryHandle at [0]']
    expect(outcome).toEqual([refused.map(refusal), 'old'])
  })

  test('each pair of names is a store of its own', async () => {
    const found = await page.evaluate(async () => {
      const { createStore, get, set } = kit.varve
      const names = ['a|b', 'a|c', 'a/b|c', 'a|b/c', 'a\\|/c', '|'].map((pair) => pair.split('|'))
      for (const [i, pair] of names.entries()) void set('key', i, createStore(...pair))
      return Promise.all(names.map((pair) => get('key', createStore(...pair))))
    })
    expect(found).toEqual([0, 1, 2, 3, 4, 5])
  })

  test("a store function of the app's own still leads to its object store", async () => {
    const found = await page.evaluate(async () => {
      const { varve, real } = kit
      const own = real.createStore('own', 'store')
      await varve.setMany(Object.entries({ a: 1, b: 2, c: 3 }), own)
      await Promise.all([varve.update('a', (n) => n + 10, own), varve.del('b', own)])
      const count = await own('readonly', (store) => varve.promisifyRequest(store.count()))
      const reads = [varve.get('a', own), varve.getMany(['c'], own), varve.keys(own), varve.values(own)]
      return [count, ...(await Promise.all([...reads, varve.entries(own), varve.clear(own), real.keys(own)]))]
    })
    expect(found).toEqual([2, 11, [3], ['a', 'c'], [11, 3], Object.entries({ a: 11, c: 3 }), undefined, []])
  })

  test('a store whose database was deleted under it works again, empty', async () => {
    const found = await page.evaluate(async () => {
      const { createStore, entries, promisifyRequest, set } = kit.varve
      const store = createStore('deleted', 'store')
      await set('old', 1, store)
      await promisifyRequest(indexedDB.deleteDatabase('varve-keyval/deleted/store'))
      await set('new', 2, store)
      return entries(store)
    })
    expect(found).toEqual([['new', 2]])
  })

  test('updates from two tabs all count, with blobs too', async () => {
    const tabs = [await openTab(), await openTab()]
    const count = (tab) =>
      tab.evaluate(async () => {
        const { createStore, update } = kit.varve
        const store = createStore('tabs', 'store')
        for (let i = 0; i < 100; i++) {
          await update('count', (n = 0) => n + 1, store)
          if (i % 5 === 0) await update('blob', (old = '') => new Blob([old, 'x']), store)
        }
      })
    await Promise.all(tabs.map(count))
    await tabs[0].close()
    const totals = await tabs[1].evaluate(async () => {
      const [total, blob] = await kit.varve.getMany(['count', 'blob'], kit.varve.createStore('tabs', 'store'))
      return [total, await blob.text()]
    })
    expect(totals).toEqual([200, 'x'.repeat(40)])
  })
})

describe.runIf(chromiumPath)('varve/keyval when the browser takes storage away', () => {
  const openTab = useTabs()
  async function openControlledTab() {
    const page = await openTab()
    const devTools = await page.context().newCDPSession(page)
    return [
      page,
      (method, fields) => devTools.send(`Storage.${method}`, { origin: new URL(page.url()).origin, ...fields }),
    ]
  }

  test('a write over the quota rejects with QuotaExceededError, and writes resume once there is space', async () => {
    const [page, storage] = await openControlledTab()
    await storage('overrideQuotaForOrigin', { quotaSize: 1_000_000 })
    const found = await page.evaluate(async () => {
      const { entries, set } = kit.varve
      const noise = Array.from({ length: 40 }, () => crypto.getRandomValues(new Uint8Array(65_536)))
      await set('a', 1)
      const error = await set('large', noise).catch((error) => error)
      return [error instanceof DOMException, error.name, error.cause.code, await entries()]
    })
    expect(found).toEqual([true, 'QuotaExceededError', 'VARVE_FULL', [['a', 1]]])
    // Chromium counts the pages of the aborted write against the quota.
    await storage('overrideQuotaForOrigin')
    const entries = await page.evaluate(() => kit.varve.set('b', 2).then(() => kit.varve.entries()))
    expect(entries).toEqual(Object.entries({ a: 1, b: 2 }))
    await page.close()
  })

  test('after the site data is cleared, the store starts again, empty', async () => {
    const [page, storage] = await openControlledTab()
    await page.evaluate(() => kit.varve.set('old', 1))
    await storage('clearDataForOrigin', { storageTypes: 'indexeddb' })
    const entries = await page.evaluate(async () => {
      const { entries, set } = kit.varve
      // The call that finds the loss may report it.
      await set('new', 2).catch(() => set('new', 2))
      return entries()
    })
    expect(entries).toEqual([['new', 2]])
  })
})
