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
    // Row by row, since the whole race can outlast one wait on a busy machine.
    for (const verdict of await page.locator('.verdict').all()) await verdict.locator('b').waitFor()
    await textOf(page, '#race-notice').toBe('Finished. Each time is from one round, and every result was checked.')

    const lanes = await page.locator('.lane').all()
    expect(lanes).toHaveLength(12)
    const summary = await page.textContent('#race-summary')
    for (const lane of lanes) {
      const title = await lane.locator('h3').textContent()
      const names = await lane.locator('.name').allTextContents()
      expect(names).toEqual(['Varve', 'Dexie', 'idb-keyval'].slice(0, title.includes('index') ? 2 : 3))
      const times = (await lane.locator('.time').allTextContents()).map((time) => Number(time.replace(/,| ms/g, '')))
      const widths = await lane
        .locator('.bar')
        .evaluateAll((bars) => bars.map(({ style }) => Number.parseFloat(style.width)))
      expect(Math.max(...widths)).toBe(100)
      for (const [i, width] of widths.entries()) {
        expect(times[i]).toBeGreaterThan(0)
        expect(Math.abs(width / 100 - times[i] / Math.max(...times))).toBeLessThan(0.1)
      }
      const lead = Math.min(...widths.slice(1)) / widths[0]
      const verdict = lead > 1.15 ? 'Varve wins' : lead < 1 / 1.15 ? 'Varve loses' : 'About even'
      expect(await lane.locator('.verdict').textContent()).toContain(verdict)
      expect(summary.includes(title)).toBe(verdict === 'Varve loses')
    }
    expect(await lanes.at(-1).locator('.background').textContent()).toMatch(/ ms of Varve’s time is background work/)
    expect(await lanes[1].locator('.background').textContent()).toBe('')
    expect(await page.evaluate(async () => JSON.stringify(await indexedDB.databases()))).not.toContain('race')
  }, 300_000)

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
