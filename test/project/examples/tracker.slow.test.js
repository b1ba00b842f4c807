import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { chromiumPath, launchChromium, loadModule, serveFolder } from '../../support/browser.js'
import { makeProject, runTool, writeTree } from '../../support/project.js'
import { removeDirectory } from '../../support/temp.js'

/** Another release of the app, in which an issue has a single label. */
const OTHER_RELEASE = `import { open } from 'varve'
import { collection } from 'varve/query'
const issues = collection({ indexes: { status: ['status', 'updated'], slug: { key: 'slug', unique: true } } })
export const openAt = (version) => open('tracker', { ...issues, version })`

const soon = (read) => expect.poll(read, { timeout: 30_000 })
const titlesOf = (page) => soon(() => page.getByRole('heading', { level: 2 }).allTextContents())
const alertOf = (page) => soon(() => page.getByRole('alert').textContent())
const buttonOf = (within, name) => within.getByRole('button', { name, exact: true })
const press = (within, name) => buttonOf(within, name).click()
const rowOf = (page, title) => page.getByRole('listitem').filter({ hasText: title })

async function submit(page, title, labels = '') {
  await page.getByLabel('Title').fill(title)
  await page.getByLabel('Labels').fill(labels)
  await press(page, 'Add')
}

async function add(page, title, labels) {
  await submit(page, title, labels)
  await soon(() => page.getByLabel('Title').inputValue()).toBe('')
}

let project
beforeAll(async () => {
  project = await makeProject()
  cpSync(join(ROOT, 'examples/tracker'), join(project, 'tracker'), { recursive: true })
})
afterAll(() => removeDirectory(project))

test('the data layer compiles with no cast, in at most 25 lines', async () => {
  const source = readFileSync(join(project, 'tracker/data.ts'), 'utf8')
  expect(source.trimEnd().split('\n').length).toBeLessThanOrEqual(25)
  expect(source).not.toMatch(/\b(as|any)\b|@ts-|\w![.,)]/)
  await runTool('typescript/bin/tsc', ['-p', 'tracker'], project)
})

describe.runIf(chromiumPath)('the tracker', () => {
  let context

  beforeAll(async () => {
    await runTool('vite/bin/vite.js', ['build', 'tracker'], project)
    const outdir = writeTree(join(project, 'tracker/dist'), { 'blank.html': '<!doctype html>' })
    writeTree(project, { 'other.js': OTHER_RELEASE })
    buildSync({ entryPoints: [join(project, 'other.js')], bundle: true, format: 'esm', outdir })
    context = await launchChromium()
  })
  afterAll(() => context?.close())

  /** Each site is an origin of its own, with no issues yet. */
  async function newSite() {
    const site = await serveFolder(join(project, 'tracker/dist'))
    onTestFinished(site.close)
    return site
  }

  async function visit(site, path = '') {
    const page = await context.newPage()
    onTestFinished(() => page.close())
    await page.goto(site.url + path)
    return page
  }

  async function visitOtherRelease(site) {
    const page = await visit(site, '/blank.html')
    await loadModule(page, 'other')
    return page
  }

  test('counts, closes and filters issues, refuses a slug that is taken, and shows markup as text', async () => {
    const page = await visit(await newSite())
    await add(page, 'Crash on save', 'bug urgent')
    await add(page, '<b>Dark mode</b>', 'idea')
    await titlesOf(page).toEqual(['<b>Dark mode</b>', 'Crash on save'])

    await submit(page, 'crash, on SAVE')
    await alertOf(page).toBe('Another issue has that slug.')
    await press(rowOf(page, 'Crash'), 'Close')
    await buttonOf(page, '1 open').waitFor()
    await press(page, '1 closed')
    await titlesOf(page).toEqual(['Crash on save'])

    await add(page, 'Lost draft', 'bug')
    await press(page, 'bug')
    await titlesOf(page).toSatisfy((titles) => `${titles.sort()}` === 'Crash on save,Lost draft')
  })

  test('keeps an attachment, and loads and saves once its server has gone', async () => {
    const site = await newSite()
    const page = await visit(site)
    await add(page, 'Online')
    const buffer = Buffer.alloc(100_000, 'stack trace\n')
    await page.getByLabel('Attach').setInputFiles({ name: 'crash.log', mimeType: 'text/plain', buffer })
    await page.getByRole('link', { name: 'crash.log' }).waitFor()
    await page.evaluate(() => navigator.serviceWorker.ready.then(() => {}))
    await site.close()
    await page.reload()
    await add(page, 'Offline')
    await page.reload()
    await titlesOf(page).toEqual(['Offline', 'Online'])

    const [download] = await Promise.all([page.waitForEvent('download'), page.getByRole('link').click()])
    expect(download.suggestedFilename()).toBe('crash.log')
    expect(readFileSync(await download.path()).equals(buffer)).toBe(true)
  })

  test('shows one tab what another does, and goes on when the first closes', async () => {
    const site = await newSite()
    const first = await visit(site)
    await add(first, 'Plan')
    const second = await visit(site)
    await add(second, 'Plan B')
    await titlesOf(first).toEqual(['Plan B', 'Plan'])
    await press(rowOf(first, 'Plan B'), 'Close')
    await titlesOf(second).toEqual(['Plan'])
    await first.close()
    await add(second, 'Alone')
    await titlesOf(second).toEqual(['Alone', 'Plan'])
    await buttonOf(second, '2 open').waitFor()
  })

  test('upgrades what an open tab of version 1 has stored, pages through it, and hears of version 3', async () => {
    const site = await newSite()
    const other = await visitOtherRelease(site)
    await other.evaluate(async () => {
      globalThis.db = await other.openAt(1)
      for (let n = 1; n <= 25; n++) {
        const issue = { title: `#${n}`, slug: `${n}`, status: 'open', label: n === 24 ? 'rare' : 'common' }
        await db.put(`id-${n}`, { ...issue, updated: new Date(n * 1000) })
      }
    })
    const page = await visit(site)
    const downFrom = (first, length) => Array.from({ length }, (_, i) => `#${first - i}`)
    await titlesOf(page).toEqual(downFrom(25, 10))
    for (const [button, titles] of [
      ['Next', downFrom(15, 10)],
      ['Next', downFrom(5, 5)],
      ['Previous', downFrom(15, 10)],
      ['25 open', downFrom(25, 10)],
      ['rare', ['#24']],
    ]) {
      await press(page, button)
      await titlesOf(page).toEqual(titles)
    }
    expect(await buttonOf(page, 'Next').isDisabled()).toBe(true)
    expect(await other.evaluate(() => db.delete('id-1').catch((error) => error.code))).toBe('VARVE_OUTDATED')

    await other.evaluate(() => db.close().then(() => other.openAt(3).then(() => {})))
    await alertOf(page).toMatch(/reload/i)
  })
})
