import { join } from 'node:path'
import { createServer } from 'vite'
import { onTestFinished, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { chromiumPath, launchChromium } from '../../support/browser.js'
import { tempDirectory } from '../../support/temp.js'
import { textOf } from './visit.js'

test.runIf(chromiumPath)('`npm run demo` serves the playground and the manual, from an empty cache', async () => {
  const settings = { root: join(ROOT, 'web-demo'), cacheDir: tempDirectory(), logLevel: 'error' }
  const server = await createServer({ ...settings, server: { host: '127.0.0.1', port: 0 } })
  onTestFinished(() => server.close())
  await server.listen()
  const browser = await launchChromium({ reducedMotion: 'reduce' })
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  page.setDefaultTimeout(0)
  await page.goto(server.resolvedUrls.local[0])
  await page.click('#hero-run')
  await textOf(page, '#playground-output').toBe('1 to do')
  await page.getByRole('link', { name: 'Get started' }).click()
  await page.waitForLoadState()
  await page.getByRole('searchbox').fill('glossary')
  await page.locator('#search-hits a').first().click()
  await textOf(page, 'h1').toBe('Architecture')
})
