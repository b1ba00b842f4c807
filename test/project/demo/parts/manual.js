import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../../../../scripts/cache.js'
import { eventually, PHONE, textOf } from '../visit.js'

const filesIn = (folder, ending) => readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(ending))

/** Runs in the page. */
const survey = () => ({
  ids: Array.from(document.querySelectorAll('[id]'), ({ id }) => id),
  links: Array.from(document.links, ({ href }) => href),
  brokenImages: [...document.images].filter(({ naturalWidth }) => naturalWidth === 0).map(({ src }) => src),
  width: document.documentElement.scrollWidth,
})

export function testManual(demo) {
  test('has every page, each fits a phone, and every link and anchor leads somewhere under a sub-path', async () => {
    const files = filesIn(demo.site.folder, '.html')
    const docs = filesIn(join(ROOT, 'docs'), '.md').map((name) => join('manual', name.replace(/md$/, 'html')))
    expect(files).toEqual(expect.arrayContaining(docs))

    const page = await demo.visit({ prepare: (page) => page.setViewportSize(PHONE) })
    const targets = new Set()
    const links = new Set()
    for (const file of files) {
      await page.goto(demo.site.url + file)
      const found = await page.evaluate(survey)
      expect(found, file).toMatchObject({ brokenImages: [], width: PHONE.width })
      for (const anchor of ['', ...found.ids.map((id) => `#${id}`)]) targets.add(page.url() + anchor)
      for (const link of found.links) links.add(link.replace(/\/(?=#|$)/, '/index.html'))
    }
    const inner = [...links].filter((link) => link.startsWith(new URL(demo.site.url).origin))
    expect(inner.length).toBeGreaterThan(files.length)
    expect(inner.filter((link) => !targets.has(link))).toEqual([])
  })

  test('opens its contents on a phone, and shows a section clear of the search bar', async () => {
    const page = await demo.visit({ prepare: (page) => page.setViewportSize(PHONE) })
    await page.getByRole('link', { name: 'Manual', exact: true }).click()
    await page.getByRole('button', { name: 'Contents' }).click()
    await page.locator('#contents').getByRole('link', { name: 'API', exact: true }).click()
    await textOf(page, 'h1').toBe('API')
    await page.waitForLoadState()
    await page.getByRole('button', { name: 'Contents' }).click()
    await page.locator('#contents .section').nth(1).click()
    await eventually(() => page.locator('#contents').isVisible()).toBe(false)
    const [bar, heading] = await Promise.all(['.sidebar', ':target'].map((each) => page.locator(each).boundingBox()))
    expect(heading.y).toBeGreaterThanOrEqual(bar.y + bar.height)
    expect(heading.y).toBeLessThan(100)
  })

  test('is searched by keyboard, and has a link past its contents', async () => {
    const page = await demo.visit({ url: `${demo.site.url}manual/reference/api.html` })
    for (const key of ['Tab', 'Enter', 'Tab']) await page.keyboard.press(key)
    expect(await page.locator('article :focus').count()).toBe(1)
    await page.getByRole('searchbox').fill('qqqzzz')
    await textOf(page, '#search-notice').toBe('0 sections found')
    await page.getByRole('searchbox').fill('glossary')
    await textOf(page, '#search-hits li:first-child b').toBe('Architecture › Glossary')
    for (const key of ['ArrowDown', 'Enter']) await page.keyboard.press(key)
    await page.waitForURL(`${demo.site.url}manual/internals/architecture.html#glossary`)
    expect(await page.locator('article svg').textContent()).toContain('write-ahead log')
  })
}
