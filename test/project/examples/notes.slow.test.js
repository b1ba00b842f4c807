import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { chromiumPath, launchChromium, serveFolder } from '../../support/browser.js'
import { makeProject, runTool } from '../../support/project.js'
import { removeDirectory } from '../../support/temp.js'

const soon = (read) => expect.poll(read, { timeout: 30_000 })
const editorOf = (page) => page.getByRole('textbox', { name: 'Note' })
const titlesOf = (page) => soon(() => page.getByRole('listitem').allTextContents())
const press = (page, name) => page.getByRole('button', { name, exact: true }).click()

async function write(page, text) {
  await press(page, 'New note')
  await editorOf(page).pressSequentially(text)
  await soon(() => page.getByRole('status').textContent()).toBe('Saved')
}

describe.runIf(chromiumPath)('the notes app', () => {
  let project
  let context

  beforeAll(async () => {
    project = await makeProject()
    cpSync(join(ROOT, 'examples/notes'), join(project, 'notes'), { recursive: true })
    await runTool('vite/bin/vite.js', ['build', 'notes'], project)
    context = await launchChromium()
  })
  afterAll(async () => {
    await context?.close()
    removeDirectory(project)
  })

  /** Each site is an origin of its own, with no notes yet. */
  async function newSite() {
    const site = await serveFolder(join(project, 'notes/dist'))
    onTestFinished(site.close)
    return site
  }

  async function visit(site) {
    const page = await context.newPage()
    onTestFinished(() => page.close())
    await page.goto(site.url)
    return page
  }

  test('writes, searches, deletes and undoes, and shows markup as text', async () => {
    const page = await visit(await newSite())
    await write(page, 'Shopping\nOat milk')
    await write(page, '<b>Ideas</b>')
    await titlesOf(page).toEqual(['<b>Ideas</b>', 'Shopping'])

    await page.getByRole('searchbox').fill('oat')
    await titlesOf(page).toEqual(['Shopping'])
    await press(page, 'Shopping')
    await page.getByRole('searchbox').fill('')
    await press(page, 'Delete')
    await titlesOf(page).toEqual(['<b>Ideas</b>'])

    await page.reload()
    await press(page, 'Undo delete')
    await titlesOf(page).toEqual(['<b>Ideas</b>', 'Shopping'])
    await soon(() => editorOf(page).inputValue()).toBe('Shopping\nOat milk')
  })

  test('loads and saves once its server has gone', async () => {
    const site = await newSite()
    const page = await visit(site)
    await write(page, 'Online')
    await page.evaluate(() => navigator.serviceWorker.ready.then(() => {}))
    await site.close()
    await page.reload()
    await write(page, 'Offline')
    await page.reload()
    await titlesOf(page).toEqual(['Offline', 'Online'])
  })

  test('shows one tab what another types, and goes on when the first closes', async () => {
    const site = await newSite()
    const first = await visit(site)
    await write(first, 'Plan')
    const second = await visit(site)
    await soon(() => editorOf(second).inputValue()).toBe('Plan')
    await editorOf(second).fill('Plan B')
    await soon(() => editorOf(first).inputValue()).toBe('Plan B')
    await first.close()
    await write(second, 'Alone')
    await titlesOf(second).toEqual(['Alone', 'Plan B'])
  })
})
