import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { VarveLevel } from '../../src/entries/level.ts'
import { chromiumPath, launchChromium, openPage, serveModules } from '../support/browser.js'
import { tempDirectory } from '../support/temp.js'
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
  const root = tempDirectory()
  const make = (number, options) => new VarveLevel(join(root, `${number}`), options)
  expectPass(await runSuite(make), true)
})

test.runIf(chromiumPath)("abstract-level's suite passes in Chromium", { timeout: TIME_LIMIT_MS }, async () => {
  const site = await serveModules({ kit: new URL('kit.js', import.meta.url) })
  onTestFinished(() => site.close())
  const context = await launchChromium()
  onTestFinished(() => context.close())
  const page = await openPage(context, site, 'kit')
  const report = await page.evaluate(() => kit.runSuite((number, options) => new kit.VarveLevel(`${number}`, options)))
  expectPass(report, false)
})
