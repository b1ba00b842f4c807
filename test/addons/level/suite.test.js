import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { chromiumPath, launchChromium, openPage, serveModules } from '../../support/browser.js'
import { tempDirectory } from '../../support/temp.js'
import { runSuite } from './abstract-suite.js'

const TIME_LIMIT_MS = 600_000

/** Every flag by which the suite leaves tests out, but for `getSync`. */
const FEATURES = {
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  implicitSnapshots: true,
  has: true,
  permanence: true,
  seek: true,
  encodings: { buffer: true, utf8: true, view: true },
  signals: { iterators: true },
}

function expectPass(report, getSync) {
  expect(report.failures).toEqual([])
  expect(report.supports).toMatchObject({ ...FEATURES, getSync })
  expect(report.assertions).toBeGreaterThan(4500)
}

test("abstract-level's suite passes in Node", { timeout: TIME_LIMIT_MS }, async () => {
  expectPass(await runSuite(join(tempDirectory(), 'level-')), true)
})

test.runIf(chromiumPath)("abstract-level's suite passes in Chromium", { timeout: TIME_LIMIT_MS }, async () => {
  const site = await serveModules({ kit: new URL('kit.js', import.meta.url) })
  onTestFinished(() => site.close())
  const context = await launchChromium()
  onTestFinished(() => context.close())
  const page = await openPage(context, site, 'kit')
  expectPass(await page.evaluate(() => kit.runSuite('level-')), false)
})
