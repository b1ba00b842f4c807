import { describe, expect, test, vi } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { crash, freeze, moveEngineTo, useBrowser } from './support.js'

/** `VARVE_TAB_KILLS=50` is the full run. */
const KILLS = Number(process.env.VARVE_TAB_KILLS ?? 6)
const MERGES = 500
const ACCOUNTS = ['a', 'b', 'c', 'd']
const BATCH = 200
const PATIENTLY = { timeout: 500_000, interval: 10 }

/** Merges +1 again and again, with a transfer and an audit now and then. `report` may hold it back. */
function countAndTransfer({ name, merges, accounts }) {
  let seed = name + 1
  const pick = () => {
    seed = (seed * 48_271) % 2_147_483_647
    return accounts[seed % accounts.length]
  }
  const transfer = (from, to) =>
    db.transaction(async (tx) => {
      await tx.put(from, (await tx.get(from)) - 7)
      await tx.put(to, (await tx.get(to)) + 7)
    })
  const audit = async () => {
    const sum = await db.transaction(async (tx) => (await tx.values().toArray()).reduce((a, b) => a + b))
    if (sum !== 1000 * accounts.length) throw new Error(`tab ${name} saw a sum of ${sum}`)
  }
  globalThis.working = (async () => {
    for (let done = 0; done < merges; done += 5) {
      await report(done, done + 5)
      const count = async () => {
        for (let step = 0; step < 5; step++) await counts.merge(`${name}`, 1)
      }
      await Promise.all([count(), transfer(pick(), pick()), audit()])
    }
  })()
}

describe.runIf(chromiumPath)('tabs under fire', () => {
  const browser = useBrowser()

  test('four tabs count and move money while the owner is closed, crashed and frozen in turn', async () => {
    const database = browser.newDatabase()
    const tabs = []
    let limit = 200
    const progress = Array.from({ length: 4 }, () => ({ issued: 0, acknowledged: 0 }))
    for (const name of progress.keys()) {
      const tab = await database.openTab({ memtableBytes: 16_384 })
      // A merge is issued only once the test has heard of it, so the count is sure even for a tab that is killed.
      await tab.exposeFunction('report', async (acknowledged, issued) => {
        progress[name] = { acknowledged, issued }
        // No tab may finish before the last blow.
        await vi.waitUntil(() => acknowledged < limit, PATIENTLY)
      })
      tabs.push(tab)
    }
    await tabs[0].evaluate((names) => db.batch(names.map((key) => ({ type: 'put', key, value: 1000 }))), ACCOUNTS)
    const work = (tab, name) => tab.evaluate(countAndTransfer, { name, merges: MERGES, accounts: ACCOUNTS })
    await Promise.all(tabs.map(work))

    let thaw
    for (const [name, end] of [(tab) => tab.close(), crash, freeze].entries()) {
      for (const owner of [tabs[3], tabs[name]]) await moveEngineTo(owner, tabs.slice(name))
      await vi.waitUntil(() => progress.slice(name).every((tab) => tab.acknowledged >= limit - 150), PATIENTLY)
      expect(await tabs[name].evaluate(() => kit.holdsLock(dbName))).toBe(true)
      thaw = await end(tabs[name])
      limit += 125
    }
    await tabs[3].evaluate(() => working)
    await thaw()
    await tabs[2].evaluate(() => working)

    const [counters, balances] = await tabs[3].evaluate(() =>
      Promise.all([counts.values().toArray(), db.values().toArray()]),
    )
    expect(counters.slice(2)).toEqual([MERGES, MERGES])
    for (const name of [0, 1]) {
      expect(counters[name]).toBeGreaterThanOrEqual(progress[name].acknowledged)
      expect(counters[name]).toBeLessThanOrEqual(progress[name].issued)
    }
    expect(balances.reduce((a, b) => a + b)).toBe(1000 * ACCOUNTS.length)
    expect(balances).not.toEqual(ACCOUNTS.map(() => 1000))
  }, 600_000)

  test(
    `a tab killed in the middle of a load, ${KILLS} times, loses no acknowledged write`,
    async () => {
      const database = browser.newDatabase()
      const options = { memtableBytes: 65_536, tableBytes: 65_536, baseLevelBytes: 262_144 }
      let acknowledged = 0
      for (let kill = 0; kill <= KILLS; kill++) {
        const tab = await database.openTab(options)
        const stored = await tab.evaluate(async () => {
          const entries = await db.entries().toArray()
          const isSound = entries.every(([key, value], index) => key === kit.keyOf(index) && value === `value ${index}`)
          return { count: entries.length, isSound, counted: (await counts.get('entries')) ?? 0 }
        })
        expect(stored).toEqual({ count: stored.count, isSound: true, counted: stored.count })
        expect(stored.count % BATCH).toBe(0)
        expect(stored.count).toBeGreaterThanOrEqual(acknowledged)
        if (kill === KILLS) return expect(await tab.evaluate(() => db.verify())).toEqual({ ok: true, problems: [] })

        tab.on('console', (message) => {
          if (message.type() === 'log') acknowledged = Number(message.text())
        })
        await tab.evaluate(keepLoading, { first: stored.count, size: BATCH })
        await vi.waitUntil(() => acknowledged >= stored.count + BATCH * (1 + ((kill * 7) % 11)), PATIENTLY)
        await crash(tab)
        await tab.close()
      }
    },
    60_000 * KILLS,
  )
})

function keepLoading({ first, size }) {
  const load = async () => {
    for (let at = first; ; at += size) {
      const count = { type: 'merge', keyspace: 'counts', key: 'entries', value: size }
      await db.batch([...kit.puts(size, (index) => `value ${index}`, at), count])
      console.log(at + size)
    }
  }
  void load()
}
