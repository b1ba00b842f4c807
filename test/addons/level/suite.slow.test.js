// Each of the suite's thousand databases is a new IndexedDB database, which Chromium is slow to create.
import { onTestFinished, test } from 'vitest'
import { chromiumPath, launchChromium, openPage, serveModules } from '../../support/browser.js'
import { expectPass } from './support.js'

test.runIf(chromiumPath)("abstract-level's suite passes in Chromium", { timeout: 600_000 }, async () => {
  const site = await serveModules({ kit: new URL('kit.js', import.meta.url) })
  onTestFinished(() => site.close())
  const context = await launchChromium()
  onTestFinished(() => context.close())
  const page = await openPage(context, site, 'kit')
  expectPass(await page.evaluate(() => kit.runSuite('level-')), false)
})
