// Follows the manual's tutorial: writes its blocks to their files, builds them with Vite, and uses the app in Chromium.
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { chromiumPath, launchChromium, openPage, serveFolder } from '../../support/browser.js'
import { makeProject, runTool, writeTree } from '../../support/project.js'
import { removeDirectory } from '../../support/temp.js'
import { examplesIn } from '../doc-examples.js'

const soon = (read) => expect.poll(read, { timeout: 30_000 })
const tasksOf = (page) => soon(() => page.getByRole('listitem').allTextContents())
const statusOf = (page) => soon(() => page.getByRole('status').textContent())

function tutorialFiles() {
  // As `npm init -y` leaves it.
  const files = { 'package.json': '{ "type": "commonjs" }' }
  for (const { code } of examplesIn(join(ROOT, 'docs/start/tutorial.md'), 'html|js')) {
    const [, name] = /^(?:\/\/|<!--) (\S+)/.exec(code)
    files[name] = (files[name] ?? '') + code
  }
  return files
}

async function add(page, title) {
  await statusOf(page).toMatch(/left/)
  await page.getByLabel('New task').fill(title)
  await page.getByRole('button', { name: 'Add' }).click()
  await soon(() => page.getByLabel('New task').inputValue()).toBe('')
}

test.runIf(chromiumPath)("the tutorial's app keeps tasks, shares them between tabs, and works offline", async () => {
  const project = writeTree(await makeProject(), tutorialFiles())
  onTestFinished(() => removeDirectory(project))
  await runTool('vite/bin/vite.js', ['build'], project)
  const site = await serveFolder(join(project, 'dist'), { headers: { 'cache-control': 'no-store' } })
  onTestFinished(site.close)
  const browser = await launchChromium()
  onTestFinished(() => browser.close())
  const errors = []
  browser.on('weberror', (event) => errors.push(event.error()))

  const first = await openPage(browser, site)
  await add(first, 'Buy milk')
  await add(first, '<b>Pay rent</b>')
  await tasksOf(first).toEqual(['Buy milk', '<b>Pay rent</b>'])
  await statusOf(first).toBe('2 left')

  const second = await openPage(browser, site)
  await second.getByLabel('Buy milk').click()
  await tasksOf(first).toEqual(['<b>Pay rent</b>', 'Buy milk'])
  await statusOf(first).toBe('1 left')
  await first.close()
  await second.getByRole('button', { name: 'Clear done' }).click()
  await tasksOf(second).toEqual(['<b>Pay rent</b>'])

  await second.evaluate(() => navigator.serviceWorker.ready.then(() => {}))
  await site.close()
  await second.reload()
  await add(second, 'Offline')
  await second.reload()
  await tasksOf(second).toEqual(['<b>Pay rent</b>', 'Offline'])
  expect(await second.getByRole('alert').textContent()).toBe('')
  expect(errors).toEqual([])
})
