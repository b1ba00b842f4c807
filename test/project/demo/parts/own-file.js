import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { eventually, press, rowsOf, textOf } from '../visit.js'
import { backUp, choose, file } from './data.js'

const PEOPLE = 'zip,name,age\n01067,Zoë,9\n10115,"Ann\nLee",31\n10117,anton,100\n20095,Bo,\n'
const ROWS = ['01067 Zoë 9', '10115 Ann\\nLee 31', '10117 anton 100', '20095 Bo']

const recordsOf = (page) =>
  eventually(async () => {
    const rows = await page
      .locator('#file-rows tr')
      .evaluateAll((all) => all.map((row) => [...row.cells].slice(1).map((cell) => cell.textContent)))
    return rows.map((cells) => cells.join(' ').trim())
  })

async function load(page, name, contents) {
  await choose(page, 'Choose a file', file(name, contents))
  await textOf(page, '#file-notice').toContain(name)
}

async function sortBy(page, column) {
  await page.selectOption('#file-column', column)
  await textOf(page, '#file-head [aria-sort]').toBe(column)
}

export function testOwnFile(demo) {
  test('is read as people save it, and what is left out is said', async () => {
    const page = await demo.visit()
    const saved = Buffer.from(`\ufeffOur people\n\n${PEOPLE}`.replaceAll(',', ';').replaceAll('\n', '\r\n'), 'utf16le')
    const carry = (bytes) => {
      const carried = new DataTransfer()
      carried.items.add(new File([new Uint8Array(bytes)], 'saved.csv'))
      return carried
    }
    await page.dispatchEvent('#file-drop', 'drop', { dataTransfer: await page.evaluateHandle(carry, [...saved]) })
    await textOf(page, '#file-notice').toMatch(/^saved.csv: Stored 4 records. Line 1: text above the header/)
    await recordsOf(page).toEqual(ROWS)

    await load(
      page,
      'wrapped.json.gz',
      gzipSync('{\n"items": [\n{"n":1},\n{"n":2,"at":{"x":[12345678901234567890]}},\n{"n":3}\n]\n}'),
    )
    await textOf(page, '#file-notice').toMatch(/Stored 3 records. 1 number did not fit a double: stored as bigint.$/)
    await rowsOf(page, '#file-head').toEqual(['n at.x'])
    await recordsOf(page).toEqual(['1', '2 [12345678901234567890]', '3'])
    await load(page, 'keyed.json', '{"ada":{"born":1815},"alan":{"born":1912}}')
    await recordsOf(page).toEqual(['ada 1815', 'alan 1912'])
  })

  test('that is refused costs nothing, and a button gets past an ambiguity', async () => {
    const page = await demo.visit()
    await load(page, 'good.csv', PEOPLE)
    await load(page, 'bad.jsonl', '{"n":1}\n{oops}\n')
    await textOf(page, '#file-notice.failed').toMatch(
      /^bad.jsonl, line 2: This is not valid JSON.* Nothing was stored.$/,
    )
    await load(page, 'two.json', Buffer.from('{"a":[{"n":1}],"b":[{"at":"café"}]}', 'latin1'))
    await press(page, '#file-remedies', 'Read as Windows-1252')
    await textOf(page, '#file-notice.failed').toContain('several lists')
    await recordsOf(page).toEqual(ROWS)
    await press(page, '#file-remedies', 'Read “b”')
    await recordsOf(page).toEqual(['café'])
  })

  test('is filtered by keyboard: text in any case, numbers by size, codes as text', async () => {
    const page = await demo.visit()
    await load(page, 'keys.csv', PEOPLE)
    await recordsOf(page).toEqual(ROWS)
    async function type(...keys) {
      await page.focus('#file-column')
      for (const key of keys) await page.keyboard.press(key)
    }
    await type('ArrowDown', 'Tab', '1', '0', '1')
    await recordsOf(page).toEqual(ROWS.slice(1, 3))
    await type('ArrowDown', 'Tab', 'A', 'N')
    await recordsOf(page).toEqual(['Ann\\nLee 10115 31', 'anton 10117 100'])
    await type('ArrowDown', 'Tab', '1', '0', 'Tab', 'Tab', 'Space')
    await recordsOf(page).toEqual(['100 10117 anton', '31 10115 Ann\\nLee'])
    await textOf(page, '#file-summary').toBe('2 records of keys.csv · page 1')
    await page.focus('#file-next')
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key)
    await recordsOf(page).toEqual(['31 10115 Ann\\nLee'])
    expect(await page.evaluate(() => document.activeElement.ariaLabel)).toBe('Delete record 2')
  })

  test('keeps its own order until a column is chosen, whose index then leaves out deleted rows', async () => {
    const page = await demo.visit()
    await load(page, 'order.csv', 'n,word\n3,b\n1,c\n2,a\n4,d\n')
    await recordsOf(page).toEqual(['3 b', '1 c', '2 a', '4 d'])
    await press(page, '#data', 'Delete record 4')
    await sortBy(page, 'word')
    await recordsOf(page).toEqual(['a 2', 'b 3', 'c 1'])
    await sortBy(page, 'n')
    await press(page, '#data', 'Delete record 1')
    await sortBy(page, 'word')
    await recordsOf(page).toEqual(['a 2', 'c 1'])
    await load(page, 'next.csv', 'n,word\n9,z\n')
    await textOf(page, '#file-summary').toContain('next.csv')
    await sortBy(page, 'word')
    await recordsOf(page).toEqual(['z 9'])
  })

  test('has its columns in the order of its header, and numbers stay numbers among missing ones', async () => {
    const page = await demo.visit()
    const years = Array.from({ length: 40 }, (_, i) => 2020 - i)
    const rowOf = (country, cell) => `${country},${cell}${','.repeat(39)}\n`
    await load(page, 'years.csv', `country,${years}\n${rowOf('FR', 10)}${rowOf('DE', 'NA')}${rowOf('IT', ' 9')}`)
    await rowsOf(page, '#file-head').toEqual([['country', ...years.slice(0, 31)].join(' ')])
    await sortBy(page, '2020')
    await recordsOf(page).toEqual(['9 IT', '10 FR', 'NA DE'])
  })

  test('gets a whole index for a column whose first one was cut short', async () => {
    const page = await demo.visit()
    await press(page, '#data', 'Use a sample')
    await textOf(page, '#file-summary').toBe('10,000 records of lake-core.csv · page 1')
    // The choice changes as soon as the first step has been made.
    await page.locator('#index-progress').evaluate((bar) => {
      const select = document.getElementById('file-column')
      const observer = new MutationObserver(() => {
        if (bar.value === 0) return
        observer.disconnect()
        select.value = 'sediment'
        select.dispatchEvent(new Event('input', { bubbles: true }))
      })
      observer.observe(bar, { attributes: true })
    })
    await page.selectOption('#file-column', 'pollen')
    await textOf(page, '#file-head [aria-sort]').toBe('sediment')
    await sortBy(page, 'pollen')
    expect(await page.textContent('#file-summary')).toBe('10,000 records of lake-core.csv · page 1')
  })

  test('is shown as text, and within the width of a phone', async () => {
    const page = await demo.visit({ prepare: (page) => page.setViewportSize({ width: 320, height: 640 }) })
    const markup = '<img src=x><b>bold'
    await load(page, `${markup}${'n'.repeat(80)}.csv`, `${markup},${'w'.repeat(200)}\n${markup}\u202e,\x1b[0m\n`)
    await recordsOf(page).toEqual([`${markup}\\u202e \\u001b[0m`])
    expect(await page.locator('#data img, #data b').count()).toBe(0)
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320)
  })

  test('shows its progress if it is long, and is paged', async () => {
    const page = await demo.visit()
    await page.locator('#file-progress').evaluate((bar) => {
      globalThis.shares = []
      new MutationObserver(() => bar.hidden || globalThis.shares.push(bar.value)).observe(bar, { attributes: true })
    })
    await press(page, '#data', 'Use a sample')
    await textOf(page, '#file-notice').toBe('lake-core.csv: Stored 10,000 records.')
    expect((await page.evaluate('shares')).filter((share) => share > 0 && share < 1).length).toBeGreaterThan(3)
    await press(page, '#data', 'Next')
    await textOf(page, '#file-summary').toBe('10,000 records of lake-core.csv · page 2')
    await sortBy(page, 'years ago')
    await page.fill('#file-from', '9980')
    await textOf(page, '#file-summary').toBe('21 records of lake-core.csv · page 1')
    await press(page, '#data', 'Next')
    await recordsOf(page).toEqual([expect.stringMatching(/^10000 /)])
    await press(page, '#data', 'Delete record 10000')
    await textOf(page, '#file-summary').toBe('20 records of lake-core.csv · page 1')
  })

  test('is live in two tabs, each with its own filter, through a reset and a restore', async () => {
    const first = await demo.visit()
    const second = await demo.visit()
    await load(first, 'tabs.csv', PEOPLE)
    await recordsOf(second).toEqual(ROWS)
    await sortBy(second, 'zip')
    await second.fill('#file-starts', '1')
    await press(first, '#data', 'Delete record 2')
    await recordsOf(second).toEqual([ROWS[2]])
    const archive = await backUp(first)
    await load(second, 'other.json', '[{"n":1}]')
    for (const page of [first, second]) await recordsOf(page).toEqual(['1'])
    await press(first, '#data', 'Reset')
    await eventually(() => second.locator('#file-browser').isHidden()).toBe(true)
    await choose(first, 'Restore', file('demo.varve', archive))
    await recordsOf(second).toEqual(ROWS.toSpliced(1, 1))
    await first.close()
    await press(second, '#data', 'Delete record 1')
    await recordsOf(second).toEqual(ROWS.slice(2))
    expect(await second.locator('.failed').count()).toBe(0)
  })
}
