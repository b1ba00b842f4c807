import { expect, onTestFinished, test } from 'vitest'
import { chromiumPath, launchChromium, openPage, serveModules } from '../../support/browser.js'

test.runIf(chromiumPath)(
  'tables go out and in within a page, where importLevelDB names its need for Node',
  async () => {
    const site = await serveModules({ kit: new URL('./browser-kit.js', import.meta.url) })
    onTestFinished(() => site.close())
    const context = await launchChromium()
    onTestFinished(() => context.close())
    const page = await openPage(context, site, 'kit')
    const result = await page.evaluate(async () => {
      const { open, exportSst, importSst, importLevelDB } = globalThis.kit
      const [from, to] = [await open('from'), await open('to')]
      await from.put('a', [1, 'two'])
      for await (const file of exportSst(from)) await importSst(new File([file], 'table.sst'), to)
      return [await to.entries().toArray(), await importLevelDB('level', to).catch((error) => error.code)]
    })
    expect(result).toEqual([[['a', [1, 'two']]], 'VARVE_NOT_SUPPORTED'])
  },
)
