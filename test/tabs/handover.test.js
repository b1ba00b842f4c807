import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { crash, ENDINGS, freeze, useBrowser } from './support.js'
import { expectHandover, expectTakeover, withoutWebLocks, writingTab } from './writing.js'

const BLOWS = Number(process.env.VARVE_TAB_BLOWS ?? 30)

describe.runIf(chromiumPath)('a handover', () => {
  const browser = useBrowser()

  test.each(Object.keys(ENDINGS).filter((ending) => ending !== 'stops without warning'))(
    'applies each write once and in order when the owner %s',
    (ending) => expectHandover(browser.newDatabase(), ending),
  )

  test('applies each write once and in order without Web Locks', () =>
    expectHandover(browser.newDatabase({ prepare: withoutWebLocks }), 'closes the database'))

  test('takes over the writes of an owner that was alone when it was frozen', () =>
    expectTakeover(browser.newDatabase(), freeze))

  test.each([
    [1, 1],
    [3, 2],
  ])(
    'at any moment, again and again, keeps %i openers exact (seed %i)',
    async (openers, seed) => {
      const page = await browser.newDatabase().blankTab()
      expect(await page.evaluate((args) => kit.storm(dbName, ...args), [openers, seed, BLOWS])).toEqual([])
    },
    60_000 + 5000 * BLOWS,
  )

  test('keeps the order of a lone owner’s writes on either side of one that was turned down', async () => {
    const page = await writingTab(browser.newDatabase())
    const log = await page.evaluate(async () => {
      const merge = (durability, index) => db.keyspace('log').merge('a', `${index}`, { durability })
      await merge('relaxed', 0)
      await kit.depose(dbName)
      await Promise.all(
        ['relaxed', 'buffered', 'strict', 'buffered'].map((durability, at) => merge(durability, at + 1)),
      )
      return db.keyspace('log').get('a')
    })
    expect(log).toBe('0,1,2,3,4')
  })

  test('ends a lone owner that was deposed with a buffered update unlogged, rather than apply it blindly', async () => {
    const page = await browser.newDatabase().openTab({ durability: 'buffered' })
    const seen = await page.evaluate(async () => {
      await db.put('n', 1, { durability: 'relaxed' })
      await kit.depose(dbName)
      await db.update('n', (n) => n + 1)
      await kit.until(() => errors.length > 0)
      return [await kit.codeOf(db.get('n')), await (await kit.open(dbName)).get('n')]
    })
    expect(seen).toEqual(['VARVE_LOCKED', 1])
  })

  test('loses snapshots and cursors with a clear error, runs a transaction again, and resets watchers', async () => {
    const database = browser.newDatabase()
    const [owner, client] = [await database.openTab(), await database.openTab()]
    await client.evaluate(async () => {
      await db.batch(kit.puts(100))
      Object.assign(globalThis, { snapshot: db.snapshot(), cursor: db.keys(), heard: [], runs: 0 })
      await cursor.nextBatch(1)
      db.watch({}, (changes) => heard.push(...changes))
      globalThis.transaction = db.transaction(async (tx) => {
        const value = await tx.get(kit.keyOf(7))
        if (++runs === 1) await kit.until(() => heard.length > 0)
        await tx.put('sum', value + 1)
      })
      await kit.until(() => runs === 1)
    })
    await crash(owner)
    const seen = await client.evaluate(async () => {
      await transaction
      const reads = [db.get('a', { snapshot }), db.getMany(['a'], { snapshot }), db.keys({ snapshot }).toArray()]
      return [await Promise.all([...reads, cursor.toArray()].map(kit.codeOf)), runs, heard]
    })
    const changes = [{ type: 'reset' }, { type: 'put', key: 'sum', value: 8 }]
    expect(seen).toEqual([Array(4).fill('VARVE_SNAPSHOT_LOST'), 2, changes])
  })
})
