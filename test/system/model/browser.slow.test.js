import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { chromiumPath, launchChromium, openPage, serveModules } from '../../support/browser.js'
import { filesWith } from '../../support/workloads/large-jobs.js'

const KIT = new URL('./browser-kit.js', import.meta.url)
const { VARVE_MODEL_SEEDS } = process.env
const USUAL = {
  seedCount: Number(VARVE_MODEL_SEEDS ?? 2),
  wanted: ['flush', 'l0-to-base', 'level-to-level', 'tiered', 'value-log'],
}
const SOME_JOBS = expect.arrayContaining(USUAL.wanted)

describe.runIf(chromiumPath)('in Chromium', { timeout: VARVE_MODEL_SEEDS ? 0 : 300_000 }, () => {
  let site
  let context
  let page

  beforeAll(async () => {
    site = await serveModules({ kit: KIT })
    context = await launchChromium()
    page = await openPage(context, site, 'kit')
  })
  afterAll(async () => {
    await context?.close()
    await site?.close()
  })

  test('random histories agree with the model on IndexedDB', async () => {
    expect(await page.evaluate((plan) => kit.onIndexedDb(plan), { ...USUAL, firstSeed: 1001 })).toEqual(SOME_JOBS)
  })

  test('random histories agree with the model on IndexedDB, with enough data for workers', async () => {
    const plan = { firstSeed: 113, seedCount: 1, large: true, wanted: ['in a worker'] }
    expect(await page.evaluate((plan) => kit.onIndexedDb(plan), plan)).toContain('in a worker')
  })

  test('random histories agree with the model on OPFS', async () => {
    expect(await page.evaluate((plan) => kit.onOpfs('play', plan), { ...USUAL, firstSeed: 2001 })).toEqual(SOME_JOBS)
  })

  test('random histories agree with the model on OPFS from a page', async () => {
    const plan = { firstSeed: 3001, seedCount: Number(VARVE_MODEL_SEEDS ?? 1), wanted: ['flush', 'value-log'] }
    expect(await page.evaluate((plan) => kit.onOpfsFromPage(plan), plan)).toEqual(expect.arrayContaining(plan.wanted))
  })

  test('a compaction leaves one large value of four, on IndexedDB and on OPFS', async () => {
    expect(await page.evaluate(() => kit.recordsOnIndexedDb())).toEqual([4, 1])
    expect(await page.evaluate(() => kit.onOpfs('records'))).toEqual([4, 1])
  })

  test('subtasks write the same bytes inline, in Web Workers and in Node', async () => {
    const [inline, posted] = await page.evaluate(async () => [await kit.filesWith(0), await kit.filesWith(2)])
    expect(posted.jobs).toEqual([...Array(3).fill('flush: 1 of 1 in a worker'), 'manual: 4 of 4 in a worker'])
    expect(posted.digests).toEqual(inline.digests)
    expect(inline).toEqual(await filesWith(0))
  })
})
