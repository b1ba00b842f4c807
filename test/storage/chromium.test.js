import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { chromiumPath, launchChromium, loadModule, openPage, serveFolder, serveModules } from '../support/browser.js'
import { suites } from './browser-suites.js'

describe.runIf(chromiumPath)('in Chromium', () => {
  let site
  let context
  let page

  beforeAll(async () => {
    site = await serveModules({ kit: new URL('./browser-suites.js', import.meta.url) })
    context = await launchChromium()
    page = await openPage(context, site, 'kit')
  })
  afterAll(async () => {
    await context?.close()
    await site?.close()
  })

  describe.each(Object.keys(suites))('%s', (suite) => {
    for (const check of Object.keys(suites[suite].checks)) {
      test(check, () => page.evaluate((names) => kit.run(...names), [suite, check]))
    }
  })

  /** A tab on an origin of its own, with DevTools commands for that origin's storage. */
  async function freshOrigin() {
    const origin = await serveFolder(site.folder)
    const tab = await openPage(context, origin, 'kit')
    onTestFinished(() => Promise.all([tab.close(), origin.close()]))
    const devTools = await context.newCDPSession(tab)
    return { tab, send: (command, options) => devTools.send(`Storage.${command}`, { origin: origin.url, ...options }) }
  }

  test('a second tab is locked out until the first reloads, and then finds its appends', async () => {
    const first = await openPage(context, site, 'kit')
    await first.evaluate(async () => {
      const volume = await kit.indexedDbStorage('tabs').open(kit.CREATE)
      await (await volume.create(kit.LOG)).append(kit.noise(9))
    })
    await page.evaluate(() => kit.failsWith('LOCKED', () => kit.indexedDbStorage('tabs').open(kit.CREATE)))
    await first.reload()
    await loadModule(first, 'kit')
    await first.evaluate(() =>
      kit.using(kit.indexedDbStorage('tabs'), kit.EXISTING, (volume) => kit.holds(volume, { [kit.LOG]: kit.noise(9) })),
    )
    await first.close()
  })

  test('a used-up quota is FULL, loses nothing, and still lets the database open, read and remove', async () => {
    const { tab, send } = await freshOrigin()
    await send('overrideQuotaForOrigin', { quotaSize: 2_000_000 })
    await tab.evaluate(async () => {
      globalThis.deposed = await kit.indexedDbStorage('quota', { lock: false }).open(kit.CREATE)
      await kit.writeFile(deposed, kit.TABLE, kit.noise(100_000))
      const writer = await deposed.create(kit.LOG)
      await writer.append(kit.noise(10))
      await kit.failsWith('FULL', () => writer.append(kit.noise(3_000_000)), kit.LOG)
      await writer.truncate(10)
      await kit.holds(deposed, { [kit.TABLE]: kit.noise(100_000), [kit.LOG]: kit.noise(10) })
    })
    await send('overrideQuotaForOrigin', { quotaSize: 1 })
    await tab.evaluate(async () => {
      // Chromium remembers how much space there was, and asks again only for a write that exceeds it.
      await kit.failsWith('FULL', () => deposed.replace('VARVE', kit.noise(3_000_000)))
      globalThis.volume = await kit.indexedDbStorage('quota').open(kit.EXISTING)
      await kit.failsWith('FULL', () => volume.replace('VARVE', kit.noise(1)))
      await volume.remove(kit.TABLE)
      await kit.holds(volume, { [kit.LOG]: kit.noise(10) })
    })
    await send('overrideQuotaForOrigin', {})
    await tab.evaluate(async () => {
      await volume.replace('VARVE', kit.noise(1))
      await kit.failsWith('LOCKED', () => deposed.remove(kit.LOG))
      await kit.holds(volume, { [kit.LOG]: kit.noise(10), VARVE: kit.noise(1) })
    })
  })

  test('clearing the site data is noticed, and nothing is written afterwards', async () => {
    const { tab, send } = await freshOrigin()
    await tab.evaluate(async () => {
      globalThis.writer = await (await kit.indexedDbStorage('evicted').open(kit.CREATE)).create(kit.LOG)
    })
    await send('clearDataForOrigin', { storageTypes: 'indexeddb' })
    const message = await tab.evaluate(() => writer.append(kit.noise(1)).catch((error) => error.message))
    expect(message).toMatch(/wiped/)
    expect(await tab.evaluate(() => indexedDB.databases())).toEqual([])
  })

  test('a used-up quota is FULL on OPFS too, and the file can be cut back', async () => {
    const { tab, send } = await freshOrigin()
    // Chromium sets aside a mebibyte for each handle that has been written to.
    await send('overrideQuotaForOrigin', { quotaSize: 4_000_000 })
    const started = tab.waitForEvent('worker')
    await tab.evaluate(() => {
      globalThis.worker = new Worker('/kit.js', { type: 'module' })
    })
    const worker = await started
    await loadModule(worker, 'kit')
    await worker.evaluate(() =>
      kit.using(kit.opfsStorage('quota'), kit.CREATE, async (volume) => {
        await volume.replace('VARVE', kit.noise(4))
        const writer = await volume.create(kit.LOG)
        await kit.failsWith('FULL', () => writer.append(kit.noise(5_000_000)), kit.LOG)
        await kit.failsWith('FULL', () => volume.replace('VARVE', kit.noise(5_000_000)), 'VARVE')
        await writer.truncate(0)
        await writer.append(kit.noise(5))
        await kit.holds(volume, { VARVE: kit.noise(4), [kit.LOG]: kit.noise(5) })
      }),
    )
  })
})
