import { afterAll, afterEach, beforeAll, expect } from 'vitest'
import { launchChromium } from '../../support/browser.js'
import { serveDemo } from './site.js'

const PATIENCE_MS = 60_000

export const PHONE = { width: 360, height: 640 }

/** `await eventually(() => page.title()).toBe('…')`, however slow the machine is. */
export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MS })

export const textOf = (page, selector) => eventually(() => page.locator(selector).textContent())

export const countOf = (page, selector) => eventually(() => page.locator(selector).count())

/** The text of each match, with one space between the texts of its children. */
export function rowsIn(page, selector) {
  const textsOf = (rows) => rows.map((row) => Array.from(row.children, (cell) => cell.textContent).filter(Boolean))
  return page
    .locator(selector)
    .evaluateAll(textsOf)
    .then((rows) => rows.map((cells) => cells.join(' ')))
}

export const rowsOf = (page, selector) => eventually(() => rowsIn(page, selector))

export async function press(page, part, name) {
  // A tab at the back draws about once a second, and a click waits for two frames.
  await page.bringToFront()
  await page.locator(part).getByRole('button', { name, exact: true }).click()
}

/**
 * One site and one browser for a group of tests. `visit()` opens a tab, by default with reduced motion, so that no
 * workload starts by itself. After each test its tabs are closed, and must have thrown or logged no error.
 */
export function useDemo() {
  const demo = {}
  let errors = []
  beforeAll(async () => {
    demo.site = await serveDemo()
    demo.browser = await launchChromium({ viewport: { width: 1200, height: 800 } })
    demo.browser.setDefaultTimeout(PATIENCE_MS)
  })
  afterEach(async () => {
    const seen = errors
    errors = []
    for (const page of demo.browser.pages().slice(1)) await page.close()
    expect(seen).toEqual([])
  })
  afterAll(async () => {
    await demo.browser?.close()
    await demo.site?.close()
  })
  demo.visit = async ({ url = demo.site.url, prepare, ...media } = {}) => {
    const page = await demo.browser.newPage()
    const seen = errors
    page.on('pageerror', (error) => seen.push(error.message))
    page.on('console', (message) => message.type() === 'error' && seen.push(message.text()))
    page.on('dialog', (dialog) => dialog.accept())
    await page.emulateMedia({ reducedMotion: 'reduce', ...media })
    await prepare?.(page)
    await page.goto(url)
    return page
  }
  return demo
}
