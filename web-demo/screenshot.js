// Usage: node web-demo/screenshot.js
// Makes docs/images/demo.png: the first screen, and the tree while it has tables on several levels and a merge runs.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../scripts/cache.js'
import { serveDemo } from '../test/project/demo/site.js'
import { launchChromium } from '../test/support/browser.js'

const MAX_BYTES = 320_000

/** Runs in the page. Once the tree is worth a picture, it puts a still copy in its place. */
function freezeWhenBusy() {
  const count = (selector) => document.querySelectorAll(`#tables .slab:not([inert])${selector}`).length
  const isBusy = count('[data-level="0"]') >= 3 && count('[data-level="5"]') >= 5 && count('[data-level="6"]') >= 9
  const isMerging = count('.merging') >= 2 && count('.merging') <= 6
  if (!isBusy || !isMerging || document.querySelectorAll('#segments li').length < 12) return false
  const stage = document.querySelector('.stage')
  const still = stage.cloneNode(true)
  for (const node of still.querySelectorAll('[inert]')) node.remove()
  stage.after(still)
  stage.style.display = 'none'
  return true
}

const site = await serveDemo()
const browser = await launchChromium({ viewport: { width: 1280, height: 1400 }, colorScheme: 'light' })
try {
  const page = await browser.newPage()
  await page.goto(site.url)
  await page.getByLabel('Large values').check()
  await page.getByRole('button', { name: 'Pause' }).click()
  await page.getByRole('button', { name: 'Run', exact: true }).click()
  await page.mouse.move(0, 0)
  await page.waitForFunction(freezeWhenBusy, undefined, { timeout: 120_000 })
  const { y, height } = await page.locator('.stage').last().boundingBox()
  const picture = await page.screenshot({ clip: { x: 0, y: 0, width: 1280, height: y + height + 14 } })
  if (picture.length > MAX_BYTES) throw new Error(`The picture has ${picture.length} bytes, over ${MAX_BYTES}.`)
  writeFileSync(join(ROOT, 'docs/images/demo.png'), picture)
} finally {
  await browser.close()
  await site.close()
}
