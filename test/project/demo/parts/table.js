import { expect, test } from 'vitest'
import { countOf, press, rowsIn, rowsOf, textOf } from '../visit.js'
import { step } from './tree.js'

const numberIn = (text) => Number(/[\d,]+/.exec(text)[0].replaceAll(',', ''))

export function testTable(demo) {
  test('a table and a block are picked by keyboard, and show what their prefixes save', async () => {
    const page = await demo.visit()
    await step(page, 'Sequential')
    await press(page, '#tree', 'Step')
    await countOf(page, '.slab[data-level="6"]').toBe(2)
    await page.getByLabel('Pace').focus()
    for (const key of ['Tab', 'End', 'Enter']) await page.keyboard.press(key)
    await textOf(page, '#table-summary').toContain('from sample:01000 to sample:01999')
    await countOf(page, '.slab[aria-pressed="true"]').toBe(1)

    const rows = await rowsIn(page, '#block-entries li')
    const dimmed = await page.locator('#block-entries .shared').allTextContents()
    expect(dimmed.slice(0, 3)).toEqual(['', 'sample:0100', 'sample:0100'])
    expect(dimmed[10]).toBe('sample:010')
    expect(rows.map((row) => row.startsWith('◆'))).toEqual(rows.map((_, i) => i % 16 === 0))
    const [entries, restarts, whole, saved, stored] = (await page.locator('#block-facts dd').allTextContents()).map(
      numberIn,
    )
    expect([entries, restarts]).toEqual([rows.length, Math.ceil(rows.length / 16)])
    // Each entry that is no restart point also shares the byte that names its keyspace.
    expect(saved).toBe(dimmed.join('').length + entries - restarts)
    expect(stored).toBeLessThan(whole - saved)

    for (const key of ['Tab', 'ArrowRight', 'Enter']) await page.keyboard.press(key)
    await textOf(page, '#block-entries li:first-child code').toBe(`sample:0${1000 + entries}`)
  })

  test('the kernel merges two blocks as they are edited', async () => {
    const page = await demo.visit()
    const merged = ['◆ lake:baikal put deep', 'lake:bled put frozen', 'lake:como delete', 'lake:constance put wide']
    await rowsOf(page, '#merged-entries li').toEqual([...merged, 'lake:visits put 42'])
    expect(await page.locator('.dropped code').allTextContents()).toEqual(['lake:bled', 'lake:como', 'lake:visits'])
    await page.getByLabel('Nothing older lies below').check()
    await rowsOf(page, '#merged-entries li').not.toContain('lake:como delete')

    await page.fill('#older-text', 'é = <i>x</i>\n\nn = 9007199254740992\nword = a')
    await page.fill('#newer-text', 'è = 2\nn += 1\nword += 1')
    const exact = '◆ n put 9007199254740993'
    await rowsOf(page, '#merged-entries li').toEqual([exact, 'word merge 1', 'word put a', 'è put 2', 'é put <i>x</i>'])
    await page.fill('#newer-text', 'a = 1\n\nnonsense')
    await textOf(page, '#merge-notice.failed').toMatch(/^Line 3 of the newer block is not/)
    for (const side of ['#older-text', '#newer-text']) await page.fill(side, '')
    await textOf(page, '#merge-notice').toBe('0 entries (0 B) became 0 entries (0 B).')
  })
}
