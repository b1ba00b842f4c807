import { expect, onTestFinished, test } from 'vitest'
import { serveBuild } from '../site.js'
import { eventually, PHONE, press, textOf } from '../visit.js'

export function testWholePage(demo) {
  test('works under a sub-path with its server gone, after one visit', async () => {
    const site = await serveBuild(demo.site.folder)
    onTestFinished(site.close)
    const page = await demo.visit({ url: site.url })
    await page.waitForFunction(() => navigator.serviceWorker.controller)
    await site.close()
    await page.reload()
    await press(page, '#tree', 'Step')
    await textOf(page, '#table-summary').toMatch(/entries in \d+ blocks/)
    expect(await page.evaluate(() => [...document.fonts].map(({ status }) => status))).toEqual(['loaded', 'loaded'])
    await page.click('#hero-run')
    await textOf(page, '#playground-output').toBe('1 to do')
    await page.click('#hero-race')
    await textOf(page, '.lane:first-child .verdict').toMatch(/Varve|even/)
    await page.getByRole('link', { name: 'Manual', exact: true }).click()
    await page.waitForLoadState()
    await page.getByRole('searchbox').fill('glossary')
    await page.locator('#search-hits a').first().click()
    await textOf(page, 'h1').toBe('Architecture')
  })

  test('is crossed by Tab from its first link to its last, with the focus always in view', async () => {
    const page = await demo.visit({ prepare: (page) => page.setViewportSize(PHONE) })
    await page.locator('.cm-line').first().waitFor()
    const visited = new Set()
    for (let presses = 0; presses < 200 && !visited.has('footer'); presses++) {
      await page.keyboard.press('Tab')
      const { part, isInView } = await page.evaluate(() => {
        const { top, bottom, width } = document.activeElement.getBoundingClientRect()
        const { id, localName } = document.activeElement.closest('header, section, footer')
        return { part: id || localName, isInView: width > 0 && bottom > 0 && top < innerHeight }
      })
      expect(isInView, part).toBe(true)
      visited.add(part)
    }
    expect([...visited].join(' ')).toBe('header hero tree playground race data table operators footer')
  })

  test('fits a small phone with long text on it, in light and dark', async () => {
    const page = await demo.visit({ prepare: (page) => page.setViewportSize({ width: 320, height: 640 }) })
    const long = 'W'.repeat(400)
    await press(page, '#tree', 'Step')
    await page.fill('#newer-text', `${long} = ${long}`)
    await page.fill('#data-prefix', long)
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
}
