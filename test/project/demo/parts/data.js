import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { eventually, press, rowsOf, textOf } from '../visit.js'

const keysOf = (page) => eventually(() => page.locator('#data-rows .key').allTextContents())
const valuesOf = (page) => eventually(() => page.locator('#data-rows .value').allTextContents())
export const file = (name, contents) => ({ name, mimeType: 'application/octet-stream', buffer: Buffer.from(contents) })

async function put(page, key, value, seconds = '') {
  await page.fill('#data-key', key)
  await page.fill('#data-value', value)
  await page.fill('#data-ttl', seconds)
  await press(page, '#data-form', 'Put')
  await textOf(page, '#data-notice').toMatch(/^Stored/)
}

export async function choose(page, button, files) {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press(page, '#data', button)])
  await chooser.setFiles(files)
}

export async function backUp(page) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, '#data', 'Download backup')])
  return readFileSync(await download.path())
}

export function testData(demo) {
  async function visitEmpty(options) {
    const page = await demo.visit(options)
    await press(page, '#data', 'Reset')
    await textOf(page, '#files-notice').toBe('Your data is deleted.')
    await textOf(page, '#data-summary').toMatch(/^0 entries/)
    return page
  }

  test('is put, got, scanned by prefix and deleted, and outlasts a reload', async () => {
    const page = await visitEmpty()
    for (const key of ['note:2', 'todo:1', 'note:1']) await put(page, key, `about ${key}`)
    await keysOf(page).toEqual(['note:1', 'note:2', 'todo:1'])
    await press(page, '#data-form', 'Get')
    await textOf(page, '#data-notice').toBe('“note:1” is “about note:1”.')
    await page.fill('#data-prefix', 'note:')
    await keysOf(page).toEqual(['note:1', 'note:2'])
    await press(page, '#data-form', 'Delete')
    await keysOf(page).toEqual(['note:2'])
    await press(page, '#data-form', 'Get')
    await textOf(page, '#data-notice').toBe('There is no “note:1”.')
    await page.reload()
    await keysOf(page).toEqual(['note:2', 'todo:1'])
    await press(page, '#data', 'Delete todo:1')
    await valuesOf(page).toEqual(['about note:2'])
  })

  test('leaves the list when its time is up, and a bad time is refused in words', async () => {
    const page = await visitEmpty({ prepare: (page) => page.clock.install() })
    await put(page, 'kept', 'a')
    await put(page, 'brief', 'b', '600')
    await rowsOf(page, '#data-rows li').toEqual([expect.stringMatching(/^brief b \d+ s left/), 'kept a Delete'])
    await page.clock.fastForward(601_000)
    await keysOf(page).toEqual(['kept'])
    await page.fill('#data-ttl', 'soon')
    await press(page, '#data-form', 'Put')
    await textOf(page, '#data-notice.failed').toContain('must be a number of seconds')
  })

  test('is shown as text, whatever it holds', async () => {
    const page = await visitEmpty()
    const markup = '<img src=x><b>bold'
    await put(page, markup, `${markup}\u202e`)
    await put(page, 'z', 'a\x1b[0m (.*)')
    await keysOf(page).toEqual([markup, 'z'])
    await valuesOf(page).toEqual([`${markup}\\u202e`, 'a\\u001b[0m (.*)'])
    await page.fill('#data-search', '(.*')
    await eventually(() => page.locator('#data-rows mark').allTextContents()).toEqual(['(.*'])
    expect(await page.locator('#data img, #data b').count()).toBe(0)
  })

  test('is the same in two tabs, through a backup, a reset, a restore and the closing of the first', async () => {
    const first = await visitEmpty()
    await put(first, 'a', '1', '100000')
    const second = await demo.visit()
    const expectInBoth = async (keys) => {
      for (const page of [first, second]) await keysOf(page).toEqual(keys)
    }
    await put(second, 'b', '2')
    await expectInBoth(['a', 'b'])
    const archive = await backUp(second)

    await press(second, '#data', 'Reset')
    await expectInBoth([])
    await put(first, 'c', '3')
    await expectInBoth(['c'])
    for (const bad of ['not a backup', archive.subarray(0, -9)]) {
      const name = `bad-${bad.length}`
      await choose(first, 'Restore', file(name, bad))
      await textOf(first, '#files-notice').toMatch(`${name} was not restored. `)
    }
    await choose(first, 'Choose a file', file('good.varve', archive))
    await textOf(first, '#file-notice').toContain('Press Restore')
    await expectInBoth(['c'])
    await choose(first, 'Restore', file('good.varve', archive))
    await expectInBoth(['a', 'b'])
    await textOf(second, '#data-rows li:first-child .hint').toMatch(/s left$/)

    await first.close()
    await put(second, 'd', '4')
    await keysOf(second).toEqual(['a', 'b', 'd'])
    expect(await second.locator('.failed').count()).toBe(0)
  })

  test('starts empty again, and says why, when the browser clears the site', async () => {
    const page = await visitEmpty()
    await put(page, 'wiped', '1')
    await textOf(page, '#versions').toContain('Snapshot 3')
    const session = await page.context().newCDPSession(page)
    await session.send('Storage.clearDataForOrigin', { origin: new URL(page.url()).origin, storageTypes: 'indexeddb' })
    for (const part of ['data', 'operator']) await textOf(page, `#${part}-notice`).toContain('was wiped')
    await keysOf(page).toEqual([])
    await put(page, 'new', '2')
    await keysOf(page).toEqual(['new'])
  })

  test('is all that earlier visits leave on the disk', async () => {
    const page = await demo.visit()
    const purposes = async () => {
      const names = await page.evaluate(async () => (await indexedDB.databases()).map(({ name }) => name))
      return names.flatMap((name) => /^varve-demo\/([a-z]+)/.exec(name)?.[1] ?? []).sort()
    }
    await eventually(purposes).toEqual(['data', 'operators', 'tree'])
    await page.reload()
    await eventually(purposes).toEqual(['data', 'operators', 'tree'])
  })
}
