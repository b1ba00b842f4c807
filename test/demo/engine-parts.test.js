import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { eventually, press, rowsIn, rowsOf, textOf, useDemo } from './visit.js'

const countOf = (page, selector) => eventually(() => page.locator(selector).count())
const jobsOf = (page, kind) =>
  eventually(() => rowsIn(page, `#jobs [data-kind="${kind}"]`).then((rows) => rows.join('\n')))
const numberIn = (text) => Number(/[\d,]+/.exec(text)[0].replaceAll(',', ''))

/** Takes a step, and waits until its table is in the picture and the viewer. */
async function step(page, workload) {
  await page.getByLabel(workload).check()
  await press(page, '#tree', 'Step')
  await jobsOf(page, 'flush').toMatch(/B, .* ms/)
  await countOf(page, '#block-entries li').toBeGreaterThan(0)
}

/** The place of each slab, in shares of the key axis. */
const spansIn = (page) =>
  page
    .locator('.slab')
    .evaluateAll((slabs) => slabs.map(({ style }) => [style.left, style.width].map(Number.parseFloat)))

describe.runIf(chromiumPath)('the demo page', () => {
  const demo = useDemo()

  describe('the tree', () => {
    test('moves on arrival, gives the reason for each job, and stops by itself', async () => {
      const page = await demo.visit({ reducedMotion: 'no-preference', prepare: (page) => page.clock.install() })
      await jobsOf(page, 'flush').toMatch(/^flush .* \d+ writes in memory → L0/)
      await countOf(page, '.slab[data-level="6"]').toBeGreaterThan(0)
      await jobsOf(page, 'l0-to-base').toMatch(/L0-to-base .* → \d+ tables? to L\d/)
      await textOf(page, '#write-amplification').toMatch(/^[1-9]\d*\.\d×$/)
      await page.clock.fastForward(20_000)
      await textOf(page, '#tree-notice').toContain('Paused after 20 seconds')
      expect(await page.textContent('#tree-run')).toBe('Run')
    })

    test('waits under reduced motion, then steps and empties', async () => {
      const page = await demo.visit()
      await textOf(page, '#tree-totals').toMatch(/^0 writes/)
      expect(await page.textContent('#tree-notice')).toBe('Press Step or Run to begin.')
      await step(page, 'Random')
      await textOf(page, '#tree-totals').toMatch(/^1,000 writes/)
      expect(await page.evaluate(() => document.getAnimations().length)).toBe(0)
      await press(page, '#tree', 'Empty')
      await textOf(page, '#tree-totals').toMatch(/^0 writes/)
      await countOf(page, '.slab, #jobs li, #block-entries li').toBe(0)
    })

    test('places a table by its keys', async () => {
      const page = await demo.visit()
      await step(page, 'Sequential')
      await textOf(page, '#table-summary').toMatch(/1,000 entries in \d+ blocks, from sample:00000 to sample:00999/)
      await press(page, '#tree', 'Step')
      await eventually(async () => (await spansIn(page)).sort()).toEqual([
        [0, 0.999],
        [1, 0.999],
      ])
    })

    test('folds hot counters into fewer entries than writes', async () => {
      const page = await demo.visit()
      await step(page, 'Hot counters')
      const [hottest] = await rowsIn(page, '#block-entries li')
      expect(Number(/^◆ sample:00000:views (?:put |merge \+)(\d+)$/.exec(hottest)[1])).toBeGreaterThan(50)
    })

    test('gives back the space of expired entries', async () => {
      const page = await demo.visit()
      await page.getByLabel('Expiring').check()
      await press(page, '#tree', 'Step')
      await jobsOf(page, 'flush').toMatch(/B, .* ms/)
      await textOf(page, '#jobs').toMatch(/expired|dead/)
      await countOf(page, '.slab').toBe(0)
    })

    test('keeps large values in the value log', async () => {
      const page = await demo.visit()
      await step(page, 'Large values')
      await textOf(page, '#segments-size').toMatch(/\d\d kB live/)
      expect(await page.getAttribute('#segments li', 'title')).toMatch(/^Segment \d+: \d\d kB live/)
      await textOf(page, '#memtable-size').toBe('0 writes in memory')
    })

    test('changes to tiered while it runs, charts the run, and pauses', async () => {
      const page = await demo.visit()
      await press(page, '#tree', 'Run')
      await page.getByLabel('Tiered').check()
      await jobsOf(page, 'tiered').toMatch(/^tiered .* → \d+ tables to L\d/)
      await textOf(page, '#writes-rate').toMatch(/^[1-9]/)
      const hasTealLine = (canvas) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
        return data.some((red, i) => i % 4 === 0 && data[i + 3] > 200 && data[i + 2] - red > 80)
      }
      for (const chart of await page.locator('.chart').all()) {
        await eventually(() => chart.locator('canvas').evaluate(hasTealLine)).toBe(true)
      }
      await press(page, '#tree', 'Pause')
      await textOf(page, '#writes-rate').toBe('0')
      expect(await page.locator('.failed').count()).toBe(0)
    })
  })

  describe('inside a table', () => {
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
      await rowsOf(page, '#merged-entries li').toEqual([
        exact,
        'word merge 1',
        'word put a',
        'è put 2',
        'é put <i>x</i>',
      ])
      await page.fill('#newer-text', 'a = 1\n\nnonsense')
      await textOf(page, '#merge-notice.failed').toMatch(/^Line 3 of the newer block is not/)
      for (const side of ['#older-text', '#newer-text']) await page.fill(side, '')
      await textOf(page, '#merge-notice').toBe('0 entries (0 B) became 0 entries (0 B).')
    })
  })

  describe('merge operators', () => {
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

    test('max and append fold in their own ways', async () => {
      const page = await presetPage()
      await page.getByLabel('max', { exact: true }).check()
      await textOf(page, '#versions li:first-child').toBe('A get now reads 45')
      await page.getByLabel('append').check()
      await page.fill('#operator-value', '<b>!')
      await press(page, '#operators', 'Merge')
      await textOf(page, '#versions li:first-child').toBe('A get now reads “clay silt sand peat<b>!”')
    })
  })
})
