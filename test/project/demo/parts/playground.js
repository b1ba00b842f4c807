import { expect, test } from 'vitest'
import { eventually, PHONE, press, textOf } from '../visit.js'

const OPEN = "import { open } from 'varve'\nconst db = await open('data')\n"

const PRINTED = {
  'Put and get': ['{ depth: 30, seen: 2024-06-01T00:00:00.000Z }', 'lake:bled is 30 m deep', 'lake:como is 425 m deep'],
  Index: ["{ name: 'Como', m: 425 }", "{ name: 'Baikal', m: 1642 }", 'Refused: VARVE_CONSTRAINT'],
  'Live query': ['To do: []', "To do: [ 'milk' ]", "To do: [ 'milk', 'tea' ]", "To do: [ 'tea' ]"],
  Counter: ["[ [ '/about', 2500 ], [ '/home', 7500 ] ]"],
  Expiry: ["Now: [ 'theme', 'token' ]", "After 2 s: [ 'theme' ]", 'Token: undefined'],
}

const outputOf = (page) => eventually(() => page.locator('#playground-output li').allTextContents())
const choose = (page, name) => page.locator('#playground').getByLabel(name, { exact: true }).check()

async function run(page, code) {
  await page.locator('.cm-content').focus()
  await page.keyboard.press('ControlOrMeta+a')
  await page.keyboard.insertText(code)
  await page.keyboard.press('Control+Enter')
}

export function testPlayground(demo) {
  test.each(Object.entries(PRINTED))('runs the example “%s”', async (name, lines) => {
    const page = await demo.visit()
    await choose(page, name)
    await press(page, '#playground', 'Run code')
    await outputOf(page).toEqual(lines)
    await textOf(page, '#playground-notice').toMatch(/^Finished in/)
  })

  test('gives each run an empty database in IndexedDB, apart from the page, and removes it', async () => {
    const page = await demo.visit()
    for (const turn of [1, 2]) {
      const names = '(await indexedDB.databases()).map(({ name }) => name)'
      await run(
        page,
        `${OPEN}await db.put('${turn}', 0)\nconsole.log(await db.keys().toArray(), ${names}, typeof document)`,
      )
      await outputOf(page).toEqual([`[ '${turn}' ] [ 'data' ] undefined`])
    }
    const stored = () => page.evaluate(async () => JSON.stringify(await indexedDB.databases()))
    expect(await stored()).toContain('playground')
    await press(page, '#playground', 'Stop')
    await eventually(stored).not.toContain('playground')
  })

  test.each(['for (;;);', "for (;;) await db.put('key', 0)"])('stops `%s`, and runs again', async (loop) => {
    const page = await demo.visit()
    await run(page, `${OPEN}console.log('begun')\n${loop}`)
    await outputOf(page).toEqual(['begun'])
    await press(page, '#playground', 'Stop')
    await textOf(page, '#playground-notice').toBe('Stopped.')
    await eventually(() => page.workers().filter((worker) => worker.url().includes('/assets/'))).toEqual([])
    await run(page, `${OPEN}console.log({ keys: await db.count() })`)
    await outputOf(page).toEqual(['{ keys: 0 }'])
  })

  test.each([
    ['for (let i = 0; ; i++) console.log(i)', 1000],
    ["for (;;) console.log('x'.repeat(1e6))", 99],
  ])('stops the endless output of `%s`', async (code, lineCount) => {
    const page = await demo.visit({ prepare: (page) => page.setViewportSize(PHONE) })
    await run(page, code)
    await textOf(page, '#playground-notice').toBe('Stopped, because it printed too much.')
    expect(await page.locator('#playground-output li').count()).toBe(lineCount)
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.width)
  })

  test('shows each kind of error in words, with its line', async () => {
    const page = await demo.visit()
    for (const [code, message] of [
      ['\nconst = 1', /^SyntaxError: .* \(line 2\)$/],
      ['\n\nmissing()', /^ReferenceError: missing is not defined \(line 3\)$/],
      [`${OPEN}await db.put('key', 0, { tll: 5 })`, /^VARVE_INVALID_ARGUMENT: .*tll.* \(line 3\)$/],
      ["import { opne } from 'varve'", /^SyntaxError: .*'varve'.*'opne'/],
      ["import 'dexie'", /^Error: The playground cannot import 'dexie'. It has varve, varve\/query/],
      ["setTimeout(() => { throw new Error('late') })", /^Error: late \(line 1\)$/],
      ["Promise.reject('unawaited')", /^unawaited$/],
    ]) {
      await run(page, code)
      await outputOf(page).toEqual([expect.stringMatching(message)])
      await textOf(page, '#playground-notice.failed').toBe('Stopped by an error.')
    }
  })

  test('prints markup as text', async () => {
    const page = await demo.visit()
    await run(page, "console.log('<b>bold</b>')")
    await outputOf(page).toEqual(['<b>bold</b>'])
  })

  test('keeps edits while another example is shown, until they are undone', async () => {
    const page = await demo.visit()
    await run(page, '// mine')
    await choose(page, 'Counter')
    await textOf(page, '.cm-content').toContain('hits.merge')
    await choose(page, 'Put and get')
    await textOf(page, '.cm-content').toBe('// mine')
    await press(page, '#playground', 'Undo edits')
    await textOf(page, '.cm-content').toContain('lake:bled')
  })

  test('is worked by keyboard alone, and Tab leaves the editor both ways', async () => {
    const page = await demo.visit()
    await page.locator('.cm-line').first().waitFor()
    await page.getByLabel('Put and get').focus()
    await page.keyboard.press('ArrowRight')
    for (const [key, focused] of [
      ['Tab', '.cm-content'],
      ['Shift+Tab', '[value="indexes"]'],
      ['Tab', '.cm-content'],
      ['Tab', '#playground-run'],
    ]) {
      await page.keyboard.press(key)
      expect(await page.locator(`${focused}:focus`).count(), focused).toBe(1)
    }
    await page.keyboard.press('Enter')
    await outputOf(page).toEqual(PRINTED.Index)
  })

  test('gives way to a race, and waits for its end', async () => {
    const page = await demo.visit()
    await run(page, "console.log('begun')\nfor (;;);")
    await outputOf(page).toEqual(['begun'])
    await press(page, '#race', 'Start the race')
    await textOf(page, '#playground-notice').toBe('A race stopped this run.')
    await textOf(page, '#race-notice').toMatch(/^Round/)
    await press(page, '#playground', 'Run code')
    await textOf(page, '#playground-notice').toMatch(/^A race is on/)
  })
}
