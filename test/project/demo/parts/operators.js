import { expect, test } from 'vitest'
import { countOf, eventually, press, rowsIn, rowsOf, textOf } from '../visit.js'

export function testOperators(demo) {
  async function presetPage() {
    const page = await demo.visit()
    await countOf(page, '#versions .version').toBe(9)
    return page
  }

  test('compaction shrinks the counter, and every snapshot reads as before', async () => {
    const page = await presetPage()
    const readers = ['A get now reads 5', 'Snapshot 3 reads 5', 'Snapshot 2 reads 10', 'Snapshot 1 reads 3']
    expect(await page.locator('#versions .reader > span').allTextContents()).toEqual(readers)
    await press(page, '#operators', 'Compact')
    await rowsOf(page, '#versions li').toEqual([
      'A get now reads 5',
      'Snapshot 3 reads 5 Release',
      'put 5 table on L6',
      'Snapshot 2 reads 10 Release',
      'merge +7 table on L6',
      'Snapshot 1 reads 3 Release',
      'put 3 table on L6',
    ])
    expect(await page.locator('#versions-before .version').count()).toBe(9)
    await press(page, '#operators', 'Release snapshot 1')
    await press(page, '#operators', 'Compact')
    await rowsOf(page, '#versions .version').toEqual(['put 5 table on L6', 'put 10 table on L6'])
  })

  test('puts, merges, deletes and snapshots stack up, and a number is never rounded', async () => {
    const page = await presetPage()
    await page.fill('#operator-value', '-7')
    for (const action of ['Put', 'Merge', 'Snapshot', 'Delete']) await press(page, '#operators', action)
    await eventually(async () => (await rowsIn(page, '#versions li')).slice(0, 5)).toEqual([
      'A get now reads nothing',
      'delete memtable',
      'Snapshot 4 reads -14 Release',
      'merge -7 memtable',
      'put -7 memtable',
    ])
    await page.fill('#operator-value', '9007199254740993')
    await press(page, '#operators', 'Merge')
    await textOf(page, '#operator-notice.failed').toContain('Type a whole number')
    await page.fill('#operator-value', '9007199254740991')
    for (const action of ['Put', 'Merge']) await press(page, '#operators', action)
    await textOf(page, '#versions li:first-child').toMatch(/^A get now fails: .*beyond the safe integers/)
  })

  test('max and append merge in their own ways', async () => {
    const page = await presetPage()
    await page.getByLabel('max', { exact: true }).check()
    await textOf(page, '#versions li:first-child').toBe('A get now reads 45')
    await page.getByLabel('append').check()
    await page.fill('#operator-value', '<b>!')
    await press(page, '#operators', 'Merge')
    await textOf(page, '#versions li:first-child').toBe('A get now reads “clay silt sand peat<b>!”')
  })
}
