import { describe, expect, onTestFinished, test } from 'vitest'
import { memoryStorage } from '../../../src/index.ts'
import { chromiumPath, loadModule } from '../../support/browser.js'
import { Random } from '../../support/random.js'
import { crash, moveEngineTo, useBrowser } from '../../tabs/support.js'
import { startWork } from './random-work.js'
import { until } from './support.js'

const ROUNDS = Number(process.env.VARVE_LIVE_ROUNDS ?? 3)

test('the last result equals a fresh run, after each round of random writes', async () => {
  const work = await startWork(memoryStorage(), 1)
  onTestFinished(() => work.db.close())
  for (let round = 0; round < 10 * ROUNDS; round++) {
    await work.write(1 + (round % 10))
    await until(work.differences).toEqual([])
  }
})

describe.runIf(chromiumPath)('in several tabs', () => {
  const browser = useBrowser({}, { randomWork: new URL('./random-work.js', import.meta.url) })

  test(
    'the last result equals a fresh run, under random writes and handovers',
    async () => {
      const random = new Random(2)
      const { name, blankTab } = browser.newDatabase()
      const newTab = async () => {
        const page = await blankTab()
        await loadModule(page, 'randomWork')
        const start = async (seed) => {
          globalThis.work = await randomWork.startWork(dbName, seed)
          globalThis.db = work.db
        }
        await page.evaluate(start, random.below(1e6))
        return page
      }
      const endings = [(page) => page.evaluate(() => work.db.close()), crash, (page) => page.close()]
      const tabs = [await newTab(), await newTab(), await newTab()]
      for (let round = 0; round < ROUNDS; round++) {
        const moving = moveEngineTo(tabs.at(-1), tabs)
        await Promise.all([moving, ...tabs.map((page) => page.evaluate(() => work.write(10)))])
        const owns = await Promise.all(tabs.map((page) => page.evaluate((name) => kit.holdsLock(name), name)))
        expect(owns.filter(Boolean), `owners in round ${round}`).toHaveLength(1)
        const [owner] = tabs.splice(owns.indexOf(true), 1)
        // The others write before, during and after the handover, or stop before it so that only it can be noticed.
        const writing = Promise.all(tabs.map((page) => page.evaluate((count) => work.write(count), round % 2 ? 3 : 40)))
        await owner.evaluate(() => work.write(8))
        await endings[round % endings.length](owner)
        await writing
        for (const page of tabs) await until(() => page.evaluate(() => work.differences())).toEqual([])
        tabs.push(await newTab())
      }
    },
    60_000 + 10_000 * ROUNDS,
  )

  test('a run that a handover interrupts is made again, and nobody hears of it', async () => {
    const { blankTab, openTab } = browser.newDatabase()
    const [owner, page] = [await openTab(), await blankTab()]
    await loadModule(page, 'randomWork')
    await owner.evaluate(() => db.put('a', 1))
    await page.evaluate(async () => {
      const db = await randomWork.open(dbName)
      Object.assign(globalThis, { heard: [], isHeld: true, runs: 0 })
      const query = async (read) => {
        await read.has('a')
        runs++
        await kit.until(() => !isHeld)
        return read.get('a').catch(() => 'failed')
      }
      const hear = (outcome) => heard.push(outcome)
      randomWork.live(db, query).subscribe(hear, hear)
      await kit.until(() => runs === 1)
    })
    await owner.evaluate(() => db.close())
    await page.evaluate(() => (isHeld = false))
    await until(() => page.evaluate(() => [heard, runs])).toEqual([[1], 2])
  })
})
