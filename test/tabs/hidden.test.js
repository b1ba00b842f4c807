// A hidden page's timers fire together, once a second. So nothing here is timed: each test starts just after such a
// tick, and asks whether its work ended before the next one.
import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { freeze, useBrowser } from './support.js'

const THROTTLING = [
  '--disable-background-timer-throttling',
  '--disable-backgrounding-occluded-windows',
  '--disable-renderer-backgrounding',
]

describe.runIf(chromiumPath)('a hidden tab', () => {
  const browser = useBrowser({ ignoreDefaultArgs: THROTTLING })

  /**
   * Leaves `beatsTimers(work)` in the page. It tries several times, since a loaded machine may take a second anyway.
   */
  async function hiddenTab(database) {
    const page = await database.blankTab()
    // A page that has been frozen is hidden when it resumes.
    await freeze(page)
    await page.send('Page.setWebLifecycleState', { state: 'active' })
    await page.evaluate(async () => {
      const isThrottled = async () => {
        const startedMs = performance.now()
        await kit.pause(10)
        return performance.now() - startedMs > 900
      }
      while (!(await isThrottled()));
      globalThis.beatsTimers = async (work) => {
        for (let attempt = 0; attempt < 5; attempt++) {
          await kit.pause(10)
          // Timers still run for a few milliseconds after a tick.
          for (const endMs = performance.now() + 10; performance.now() < endMs; );
          let hasTicked = false
          setTimeout(() => (hasTicked = true), 1)
          await work()
          if (!hasTicked) return true
        }
        return false
      }
    })
    return page
  }

  const logsBuffered = () =>
    beatsTimers(async () => {
      await db.put('key', 1, { durability: 'buffered' })
      await new Promise((logged) =>
        kit.intercept(IDBDatabase, 'transaction', (_, { mode }) => mode === 'readwrite' && !logged()),
      )
    })

  test('logs buffered writes, waits out write stalls and retries transactions without its throttled timers', async () => {
    const page = await hiddenTab(browser.newDatabase())
    await page.evaluate(() => kit.start(dbName))
    const buffered = await page.evaluate(logsBuffered)

    const retry = await page.evaluate(() =>
      beatsTimers(() => {
        let runs = 0
        return db.transaction(async (tx) => {
          await tx.get('key')
          // From the fourth on, every second run comes after a backoff.
          if (++runs < 10) await db.put('key', runs)
          await tx.put('result', runs)
        })
      }),
    )

    const stall = await page.evaluate(async () => {
      // Compactions cannot read, so level 0 fills up.
      const memory = kit.memoryStorage()
      const open = async (options) =>
        Object.assign(await memory.open(options), { read: () => new Promise(() => {}), readSync: undefined })
      const stalled = await kit.open({ location: memory.location, open }, { workers: 0 })
      let state
      stalled.on('stall', (event) => (state = event.state))
      while (state !== 'slowed') {
        await stalled.batch(kit.puts(2))
        await stalled.flush()
      }
      const isQuick = await beatsTimers(() => stalled.put('large', new Uint8Array(200_000)))
      return isQuick && (await stalled.stats()).stalledMs > 0
    })
    expect({ buffered, retry, stall }).toEqual({ buffered: true, retry: true, stall: true })
  })

  test('logs buffered writes at once in a browser without Atomics.waitAsync', async () => {
    const page = await hiddenTab(browser.newDatabase({ prepare: () => delete Atomics.waitAsync }))
    await page.evaluate(() => kit.start(dbName))
    expect(await page.evaluate(logsBuffered)).toBe(true)
  })

  test('keeps no timer running, hidden or not, while it follows an owner and waits for nothing', async () => {
    const database = browser.newDatabase()
    await database.openTab()
    const page = await database.blankTab()
    const idleTimerCount = await page.evaluate(async () => {
      const start = setTimeout
      const pause = (delayMs) => new Promise((resolve) => start(resolve, delayMs))
      let firedCount = 0
      for (const name of ['setTimeout', 'setInterval']) {
        const original = globalThis[name]
        globalThis[name] = (callback, delayMs) => original(() => callback(firedCount++), delayMs)
      }
      await kit.start(dbName)
      await db.put('key', 1)
      await pause(700)
      firedCount = 0
      await pause(700)
      return firedCount
    })
    expect(idleTimerCount).toBe(0)
  })
})
