import { expect, test } from 'vitest'
import { press, textOf } from '../visit.js'

export function testRace(demo) {
  test('races while no tab runs a workload, and its bars and verdicts follow its times', async () => {
    const other = await demo.visit()
    await press(other, '#tree', 'Run')
    await textOf(other, '#tree-totals').toMatch(/^[1-9]/)
    const page = await demo.visit()
    await page.getByLabel('Rounds').selectOption('1')
    await press(page, '#race', 'Start the race')
    await textOf(other, '#tree-notice').toBe('A race paused this run.')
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
}
