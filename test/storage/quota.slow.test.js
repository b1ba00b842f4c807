// A database fills a real quota in Chromium, and gets out of it again.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { chromiumPath, launchChromium, loadModule, openPage, serveFolder, serveModules } from '../support/browser.js'

/** On OPFS, Chromium counts up to twice the size of each file that is being written. */
const QUOTA_BYTES = { IndexedDB: 10_000_000, OPFS: 30_000_000 }

describe.runIf(chromiumPath)('a full quota', () => {
  let site
  let context

  beforeAll(async () => {
    site = await serveModules({ kit: new URL('./quota-kit.js', import.meta.url) })
    context = await launchChromium()
  })
  afterAll(async () => {
    await context?.close()
    await site?.close()
  })

  /** A page, or for OPFS a worker, on an origin of its own that has the quota. */
  async function hostFor(storage) {
    const origin = await serveFolder(site.folder)
    const tab = await openPage(context, origin, 'kit')
    onTestFinished(() => Promise.all([tab.close(), origin.close()]))
    const devTools = await context.newCDPSession(tab)
    await devTools.send('Storage.overrideQuotaForOrigin', { origin: origin.url, quotaSize: QUOTA_BYTES[storage] })
    if (storage === 'IndexedDB') return tab
    const started = tab.waitForEvent('worker')
    await tab.evaluate(() => {
      globalThis.worker = new Worker('/kit.js', { type: 'module' })
    })
    const worker = await started
    await loadModule(worker, 'kit')
    return worker
  }

  test.each([
    ['IndexedDB', 'a clear', 'after a reopen', 0],
    ['IndexedDB', 'a clear of the older half', 'at once', 0.5],
    ['IndexedDB', 'deleting every other key', 'after a reopen', 0.5],
    ['OPFS', 'a clear', 'after a reopen', 0],
    ['OPFS', 'a clear of the older half', 'at once', 0.5],
  ])(
    'on %s, %s frees it %s',
    async (storage, way, when, keptShare) => {
      const host = await hostFor(storage)
      await host.evaluate(() => kit.reopen())
      const filled = await host.evaluate(() => kit.fill())
      expect(filled).toBeGreaterThan(0.3 * QUOTA_BYTES[storage])
      if (when === 'after a reopen') await host.evaluate(() => kit.reopen())
      expect(await host.evaluate(() => kit.liveBytes())).toBe(filled)
      await host.evaluate((name) => kit.ways[name](), way)
      const refilled = await host.evaluate((bytes) => kit.fill(bytes), filled / 5)
      expect(refilled).toBeGreaterThanOrEqual(filled / 5)
      await host.evaluate(() => kit.reopen())
      expect(await host.evaluate(() => kit.liveBytes())).toBe(keptShare * filled + refilled)
    },
    300_000,
  )
})
