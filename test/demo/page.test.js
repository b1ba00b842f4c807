import { describe, expect, onTestFinished, test } from 'vitest'
import { makeHeats } from '../../web-demo/src/race/heats.ts'
import { median, timeHeat } from '../../web-demo/src/race/timing.ts'
import { chromiumPath } from '../support/browser.js'
import { serveDemo } from './site.js'
import { eventually, press, textOf, useDemo } from './visit.js'

test('a store that loses what it is given voids every heat of the race', async () => {
  const nothing = async () => {}
  const reads = { get: nothing, getMany: async (keys) => keys.map(() => undefined), entries: async () => [] }
  const store = { ...reads, put: nothing, putMany: nothing, increment: nothing, settle: nothing, close: nothing }
  for (const heat of makeHeats()) {
    const timed = timeHeat(heat, { name: 'Sieve', open: async () => store }, 'name')
    await expect(timed).rejects.toThrow(`Sieve gave a wrong result in “${heat.title}”`)
  }
})

test('a time in the race is the median of its rounds', () => {
  expect([[7], [100, 9], [100, 2, 9]].map(median)).toEqual([7, 54.5, 9])
})

describe.runIf(chromiumPath)('the demo page', () => {
  const demo = useDemo()

  test('races while no tab runs a workload, and its bars and verdicts follow its times', async () => {
    const other = await demo.visit()
    await press(other, '#tree', 'Run')
    await textOf(other, '#tree-totals').toMatch(/^[1-9]/)
    const page = await demo.visit()
    await page.getByLabel('Rounds').selectOption('1')
    await press(page, '#race', 'Start the race')
    await textOf(other, '#tree-notice').toBe('Paused for the race.')
    await textOf(page, '#race-notice').toBe('Finished. Each time is from one round, and every result was checked.')

    const lanes = await page.locator('.lane').all()
    expect(lanes).toHaveLength(8)
    for (const lane of lanes) {
      const times = (await lane.locator('.time').allTextContents()).map((time) => Number(time.replace(/,| ms/g, '')))
      const widths = await lane
        .locator('.bar')
        .evaluateAll((bars) => bars.map(({ style }) => Number.parseFloat(style.width)))
      const faster = widths.indexOf(Math.min(...widths))
      expect(times[faster]).toBeGreaterThan(0)
      expect(times[faster]).toBeLessThanOrEqual(times[1 - faster])
      expect(widths[1 - faster]).toBe(100)
      expect(Math.abs(widths[faster] / 100 - times[faster] / times[1 - faster])).toBeLessThan(0.1)
      const verdict = widths[faster] > 100 / 1.15 ? 'About even' : ['Varve', 'idb-keyval'][faster]
      expect(await lane.locator('.verdict').textContent()).toContain(verdict)
    }
    expect(await page.evaluate(async () => JSON.stringify(await indexedDB.databases()))).not.toContain('race')
  })

  test('refuses a workload during a race, which can be stopped', async () => {
    const page = await demo.visit()
    await page.getByLabel('Rounds').selectOption('7')
    await press(page, '#race', 'Start the race')
    await textOf(page, '#race-notice').toMatch(/^Round/)
    await press(page, '#tree', 'Run')
    await textOf(page, '#tree-notice').toMatch(/^A race is on/)
    expect(await page.textContent('#tree-run')).toBe('Run')
    await press(page, '#race', 'Stop the race')
    await textOf(page, '#race-notice').toBe('Stopped.')
    expect(await page.textContent('#tree-totals')).toMatch(/^0 writes/)
  })

  test('works under a sub-path with its server gone, after one visit', async () => {
    const site = await serveDemo()
    onTestFinished(site.close)
    const page = await demo.visit({ url: site.url })
    await page.waitForFunction(() => navigator.serviceWorker.controller)
    await site.close()
    await page.reload()
    await press(page, '#tree', 'Step')
    await textOf(page, '#table-summary').toMatch(/entries in \d+ blocks/)
    expect(await page.evaluate(() => [...document.fonts].map(({ status }) => status))).toEqual(['loaded', 'loaded'])
  })

  test('fits a small phone with long text on it, in light and dark', async () => {
    const page = await demo.visit({ prepare: (page) => page.setViewportSize({ width: 320, height: 640 }) })
    const long = 'W'.repeat(400)
    await press(page, '#tree', 'Step')
    await page.fill('#newer-text', `${long} = ${long}`)
    await page.fill('#data-key', long)
    await page.keyboard.press('Enter')
    await eventually(() => page.locator('#data-rows li, #blocks [aria-pressed="true"]').count()).toBe(2)
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(320)
    const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)))
    expect(await red()).toBeGreaterThan(200)
    await page.emulateMedia({ colorScheme: 'dark' })
    expect(await red()).toBeLessThan(50)
  })

  test('says so in words when the browser refuses storage, and still merges blocks', async () => {
    const refuseStorage = () => {
      IDBFactory.prototype.open = () => {
        throw new DOMException('Storage is turned off.', 'SecurityError')
      }
    }
    const page = await demo.visit({ prepare: (page) => page.addInitScript(refuseStorage) })
    for (const part of ['tree', 'operator', 'data']) {
      await textOf(page, `#${part}-notice.failed`).toContain('Storage is turned off')
    }
    await textOf(page, '#merge-notice').toMatch(/^8 entries/)
  })
})
