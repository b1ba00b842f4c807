// Each of these waits out the seconds of silence after which an owner is deposed.
import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { halt, haltIn, useBrowser } from './support.js'
import { expectHandover, expectTakeover, withoutWebLocks } from './writing.js'

describe.runIf(chromiumPath)('an owner that stops without warning', () => {
  const browser = useBrowser()

  test.each([
    ['with Web Locks', undefined],
    ['without Web Locks', withoutWebLocks],
  ])('has each write applied once and in order, %s', (_, prepare) =>
    expectHandover(browser.newDatabase({ prepare }), 'stops without warning'),
  )

  test('has its writes taken over if it was alone', () => expectTakeover(browser.newDatabase(), halt))

  test('is waited for on OPFS, whose files cannot be taken from it', async () => {
    const database = browser.newDatabase({ onOpfs: true })
    const [owner, client] = [await database.openTab(), await database.openTab()]
    const wake = await haltIn(owner, () => {
      // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
      debugger
      return counts.merge('n', 1)
    })
    const early = await client.evaluate(() => {
      globalThis.written = counts.merge('n', 10)
      return Promise.race([written, kit.pause(6000).then(() => 'waiting')])
    })
    await wake()
    const late = await client.evaluate(() => written.then(async () => [await counts.get('n'), errors]))
    expect([early, late]).toEqual(['waiting', [11, []]])
  })

  // Chromium drops the messages that reach a page while it is held in the debugger.
  test.each([
    ['the answer to a write', 'write'],
    ['the greeting of the owner', 'join'],
  ])('is joined anew by a tab that was itself stopped as %s came', async (_, after) => {
    const database = browser.newDatabase()
    const owner = await database.openTab()
    const client = await database.blankTab()
    await client.evaluate((after) => (globalThis.after = after), after)
    const wake = await haltIn(client, async () => {
      kit.intercept(BroadcastChannel, 'postMessage', (_channel, _result, [message]) => {
        if ((message.type ?? message[0][1]) !== after) return false
        // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
        debugger
        return true
      })
      await kit.start(dbName)
      await counts.merge('n', 1)
      await counts.merge('n', 10)
      return [await counts.get('n'), errors]
    })
    await owner.evaluate(() => kit.pause(1000))
    expect(await wake()).toEqual([11, []])
  })

  test('answers a call that came while it was stopped too briefly to be deposed', async () => {
    const database = browser.newDatabase()
    const [owner, client] = [await database.openTab(), await database.openTab()]
    const wake = await haltIn(owner, () => {
      // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
      debugger
    })
    await client.evaluate(() => {
      globalThis.written = counts.merge('n', 1)
      return kit.pause(300)
    })
    await wake()
    expect(await client.evaluate(() => written.then(async () => [await counts.get('n'), errors]))).toEqual([1, []])
  })

  test('reads nothing stale on waking, and makes again the writes that it could not log', async () => {
    const database = browser.newDatabase()
    const page = await database.openTab()
    await page.evaluate(() => db.put('a', 'old'))
    const wake = await haltIn(page, async () => {
      await counts.merge('n', 1, { durability: 'buffered' })
      // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
      debugger
      const calls = [db.get('a'), counts.merge('n', 10), counts.update('n', (n) => n * 2), counts.merge('n', 100)]
      return [(await Promise.all(calls))[0], await counts.get('n')]
    })
    await (await database.openTab()).evaluate(() => Promise.all([db.put('a', 'new'), counts.merge('n', 1000)]))
    expect(await wake()).toEqual(['new', 2122])
  })

  test('holds nobody up when it stops in the middle of a read', async () => {
    const database = browser.newDatabase()
    const owner = await database.openTab()
    // Reopened, so that nothing is cached and nothing is being written.
    await owner.evaluate(async () => {
      await db.batch(kit.puts(1000))
      await db.flush()
      await db.close()
      await kit.start(dbName)
    })
    const client = await database.openTab()
    const wake = await haltIn(owner, async () => {
      const read = db.get(kit.keyOf(500))
      for (let tick = 0; tick < 20; tick++) await undefined
      // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
      debugger
      return read
    })
    await client.evaluate(() => db.put('a', 1))
    expect(await wake()).toBe(500)
  })

  // It takes the minute or two after which Chromium aborts the transaction.
  test.runIf(process.env.VARVE_TAB_STALL)(
    'completes a write that it was stopped in the middle of',
    async () => {
      const database = browser.newDatabase()
      const owner = await database.openTab()
      const wake = await haltIn(owner, async () => {
        await counts.merge('n', 1, { durability: 'strict' })
        const { commit } = IDBTransaction.prototype
        IDBTransaction.prototype.commit = function () {
          if (this.durability === 'strict') {
            IDBTransaction.prototype.commit = commit
            // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
            debugger
          }
          commit.call(this)
        }
        await counts.merge('n', 10, { durability: 'strict' })
        return counts.get('n')
      })
      await (await database.openTab()).evaluate(() => counts.merge('n', 100))
      expect(await wake()).toBe(111)
    },
    300_000,
  )
})
