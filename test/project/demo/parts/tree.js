import { expect, test } from 'vitest'
import { countOf, eventually, press, rowsIn, textOf } from '../visit.js'

const jobsOf = (page, kind) =>
  eventually(() => rowsIn(page, `#jobs [data-kind="${kind}"]`).then((rows) => rows.join('\n')))

/** Takes a step, and waits until its table is in the picture and the viewer. */
export async function step(page, workload) {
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

/** Runs in the page. */
const hasTealLine = (canvas) => {
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
  return data.some((red, i) => i % 4 === 0 && data[i + 3] > 200 && data[i + 2] - red > 80)
}

/** Runs in the page. A short job may end before the switch takes hold, so it tries again with the next. */
function switchUntilAJobStops(list) {
  return new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (list.textContent.includes('stopped')) return resolve(observer.disconnect())
      if (list.firstChild.dataset.kind !== 'flush') document.querySelector('[name="strategy"]:not(:checked)').click()
    })
    observer.observe(list, { childList: true })
  })
}

export function testTree(demo) {
  test('moves on arrival, gives the reason for each job, and stops by itself until another workload is chosen', async () => {
    const page = await demo.visit({ reducedMotion: 'no-preference', prepare: (page) => page.clock.install() })
    await jobsOf(page, 'flush').toMatch(/^flush .* \d{1,3}(,\d{3})* writes in memory → L0/)
    await countOf(page, '.slab[data-level="6"]').toBeGreaterThan(0)
    await jobsOf(page, 'l0-to-base').toMatch(/L0-to-base .* → \d+ tables? to L\d/)
    await textOf(page, '#write-amplification').toMatch(/^[1-9]\d*\.\d×$/)
    await page.clock.fastForward(20_000)
    await textOf(page, '#tree-notice').toContain('Paused after 20 seconds')
    expect(await page.textContent('#tree-run')).toBe('Run')
    await page.getByLabel('Large values').check()
    await textOf(page, '#segments-size').toMatch(/kB live/)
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

  test('charts the amplification of steps, too', async () => {
    const page = await demo.visit()
    const chart = page.locator('#amplification-chart canvas')
    expect(await chart.evaluate(hasTealLine)).toBe(false)
    await step(page, 'Random')
    await press(page, '#tree', 'Step')
    await eventually(() => chart.evaluate(hasTealLine)).toBe(true)
  })

  test('merges hot counters into fewer entries than writes', async () => {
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
    await textOf(page, '.water .layer-name').toBe('Memtable · 0 writes in memory')
  })

  test('leaves no job running that a change of strategy cut short', async () => {
    const page = await demo.visit()
    await press(page, '#tree', 'Run')
    await page.locator('#jobs').evaluate(switchUntilAJobStops)
    await press(page, '#tree', 'Pause')
    await textOf(page, '#jobs').not.toContain('running')
    await countOf(page, '.slab.merging').toBe(0)
  })

  test('changes to tiered while it runs, charts the run, and pauses', async () => {
    const page = await demo.visit()
    await press(page, '#tree', 'Run')
    await page.getByLabel('Tiered').check()
    await jobsOf(page, 'tiered').toMatch(/^tiered .* → \d+ tables to L\d/)
    await textOf(page, '#writes-rate').toMatch(/^[1-9]/)
    for (const chart of await page.locator('.chart').all()) {
      await eventually(() => chart.locator('canvas').evaluate(hasTealLine)).toBe(true)
    }
    await press(page, '#tree', 'Pause')
    await textOf(page, '#writes-rate').toBe('0')
    expect(await page.locator('.failed').allTextContents()).toEqual([])
  })
}
