import { expect, test } from 'vitest'
import { eventually, PHONE, textOf } from '../visit.js'

export function testFirstScreen(demo) {
  test.each([PHONE, { width: 1280, height: 720 }])(
    'has all that a newcomer needs at $width by $height',
    async (size) => {
      const page = await demo.visit({ prepare: (page) => page.setViewportSize(size) })
      expect(await page.textContent('#install')).toBe('npm install varve')
      for (const selector of ['h1', '#install', '#hero-code', '#hero-run', '#hero-race']) {
        const { x, y, width, height } = await page.locator(selector).boundingBox()
        expect(x + width, selector).toBeLessThanOrEqual(size.width)
        expect(y + height, selector).toBeLessThanOrEqual(size.height)
      }
    },
  )

  test('runs its example, as it is shown', async () => {
    const page = await demo.visit()
    await page.click('#hero-run')
    await textOf(page, '#playground-output').toBe('1 to do')
    const lines = await page.locator('.cm-line').allTextContents()
    expect(lines.join('\n')).toBe(await page.textContent('#hero-code'))
  })

  test('copies the install line', async () => {
    await demo.browser.grantPermissions(['clipboard-read', 'clipboard-write'])
    const page = await demo.visit()
    await page.click('#install-copy')
    await eventually(() => page.evaluate(() => navigator.clipboard.readText())).toBe('npm install varve')
  })

  test('starts the race with one click, while the tree is running', async () => {
    const page = await demo.visit({ reducedMotion: 'no-preference' })
    await textOf(page, '#tree-totals').toMatch(/^[1-9]/)
    await page.click('#hero-race')
    await textOf(page, '.lane:first-child .verdict').toMatch(/Varve|even/)
    expect((await page.locator('#race-title').boundingBox()).y).toBeLessThan(100)
  })

  test('runs the tree again for a phone that comes to it late', async () => {
    const prepare = (page) => page.setViewportSize(PHONE).then(() => page.clock.install())
    const page = await demo.visit({ reducedMotion: 'no-preference', prepare })
    await textOf(page, '#tree-totals').toMatch(/^[1-9]/)
    await page.clock.fastForward(20_000)
    await textOf(page, '#tree-run').toBe('Run')
    await page.locator('.lake').scrollIntoViewIfNeeded()
    await textOf(page, '#tree-run').toBe('Pause')
  })
}
