import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../../support/browser.js'
import { useBrowser } from '../support.js'
import { withoutWebLocks } from '../writing.js'

const takes = (page, maxBids) => page.evaluate((maxBids) => kit.readUntilOwner(db, maxBids), maxBids)
const handoverCount = async (...pages) =>
  (await Promise.all(pages.map((page) => page.evaluate(() => kit.sent.handover)))).reduce((a, b) => a + b)

describe.runIf(chromiumPath)('the engine', () => {
  const browser = useBrowser()
  const inPage = async (work, argument) => (await browser.newDatabase().blankTab()).evaluate(work, argument)
  const twoTabs = async () => {
    const database = browser.newDatabase()
    return [await database.openTab(), await database.openTab()]
  }

  test.each([
    ['with Web Locks', undefined],
    ['without Web Locks', withoutWebLocks],
  ])('goes to the tab that reads, past one that opened earlier, and comes back, %s', async (_, prepare) => {
    const database = browser.newDatabase({ prepare })
    const tabs = [await database.openTab(), await database.openTab(), await database.openTab()]
    await tabs[0].evaluate(() => counts.merge('n', 1, { durability: 'buffered' }))
    expect(await takes(tabs[2])).toBe(true)
    await tabs[2].evaluate(() => counts.merge('n', 10))
    expect(await takes(tabs[0])).toBe(true)
    for (const tab of tabs) expect(await tab.evaluate(async () => [await counts.get('n'), errors])).toEqual([11, []])
    // Without a lock's queue, a tab that is slow to claim the engine may lose it to another.
    if (!prepare) expect(await handoverCount(tabs[1])).toBe(0)
  })

  test('stays with an owner that is as busy as the other tab', async () => {
    const [owner, other] = await twoTabs()
    // One read here for each of the other tab's, however the machine shares its time.
    await owner.evaluate(() => {
      const read = () => {
        for (let count = 0; count < 25; count++) void db.get('a')
        kit.afterSending.commit = read
      }
      kit.afterSending.commit = read
    })
    const isOwner = await other.evaluate(async () => {
      db.watch({}, () => {})
      while (kit.sent.bid < 5) await Promise.all([db.put('a', 1), kit.puts(24).map(({ key }) => db.get(key))].flat())
      return kit.holdsLock(dbName)
    })
    expect([isOwner, await handoverCount(owner)]).toEqual([false, 0])
  })

  test('goes from a hidden tab that never pauses to one that shows, and does not go back', async () => {
    const [syncing, reading] = await twoTabs()
    await syncing.evaluate(() => {
      kit.look('hidden')
      globalThis.stop = kit.keepDoing(() =>
        Promise.all([counts.merge('n', 1, { durability: 'buffered' }), db.getMany(Array(200).fill('a'))]),
      )
    })
    expect(await takes(reading)).toBe(true)
    const mergeCount = await syncing.evaluate(() => kit.until(() => kit.sent.bid > 6).then(stop))
    expect(await reading.evaluate(() => Promise.all([counts.get('n'), kit.holdsLock(dbName)]))).toEqual([
      mergeCount,
      true,
    ])
    expect(await handoverCount(reading)).toBe(0)
  })

  test('moves ever more seldom between two openers that are busy in turn', async () => {
    const gapsMs = await inPage(async () => {
      const openers = [await kit.open(dbName), await kit.open(dbName)]
      const movedAtMs = []
      let handedOverAtMs
      for (let turn = 1; turn <= 6; turn++) {
        kit.afterSending.handover = () => (handedOverAtMs = performance.now())
        await kit.readUntilOwner(openers[turn % 2])
        movedAtMs.push(handedOverAtMs)
      }
      return [1, 3, 5].map((turn) => movedAtMs[turn] - movedAtMs[turn - 1])
    })
    // A rest is a lower bound, which a slow machine cannot break.
    expect(gapsMs.map((gapMs, turn) => gapMs >= 1000 * 2 ** turn)).toEqual([true, true, true])
  })

  /** Each opens something, and gives the function that finishes it and says whether it was whole. */
  const HANDLES = {
    snapshot: async (db) => {
      const snapshot = db.snapshot()
      await db.delete(kit.keyOf(7))
      return () => db.get(kit.keyOf(7), { snapshot }).then((value) => !snapshot.close() && value.length === 2000)
    },
    cursor: async (db) => {
      const cursor = db.keys()
      await cursor.next()
      return async () => (await cursor.toArray()).length === 1499
    },
    transaction: async (db) => {
      const { promise, resolve } = Promise.withResolvers()
      let runCount = 0
      const done = db.transaction((tx) => Promise.all([runCount++, tx.get('a'), promise]).then(() => tx.put('a', 1)))
      return () => Promise.all([resolve(), done]).then(() => runCount === 1)
    },
    backup: async (db) => {
      const reader = db.backup().getReader()
      await reader.read()
      return async () => {
        while (!(await reader.read()).done);
        return true
      }
    },
  }

  test.each(Object.keys(HANDLES))('waits for a %s in the owner, the bidder or a third opener', async (kind) => {
    const page = await browser.newDatabase().blankTab()
    await page.evaluate(`globalThis.hold = ${HANDLES[kind]}`)
    const seen = await page.evaluate(async () => {
      const seen = []
      for (const holder of [0, 1, 2]) {
        const open = () => kit.open(`${dbName}-${holder}`)
        const openers = [await open(), await open(), await open()]
        await openers[0].batch(kit.puts(1500, () => kit.noise(2000)))
        const finish = await hold(openers[holder])
        seen.push([await kit.readUntilOwner(openers[1], 2), await finish(), await kit.readUntilOwner(openers[1])])
        await Promise.all(openers.map((db) => db.close()))
      }
      return seen
    })
    expect(seen).toEqual(Array(3).fill([false, true, true]))
  })

  test('waits for a verify and for an upgrade, which runs once', async () => {
    const seen = await inPage(async () => {
      const owner = await kit.open(dbName)
      await kit.start(dbName)
      await owner.batch(kit.puts(1000))
      await owner.flush()
      const third = await kit.open(dbName)
      // The verify's first read of a file is held up until the bids have been made.
      const moved = []
      const { postMessage } = BroadcastChannel.prototype
      BroadcastChannel.prototype.postMessage = function (message) {
        if (message[0]?.[1] !== 'read') return postMessage.call(this, message)
        BroadcastChannel.prototype.postMessage = postMessage
        const held = [message]
        this.postMessage = (later) => held.push(later)
        void kit.readUntilOwner(db, 2).then((isOwner) => {
          moved.push(isOwner)
          delete this.postMessage
          for (const message of held) this.postMessage(message)
        })
      }
      const { ok } = await third.verify()
      await kit.open(dbName, { version: 1, upgrade: async () => moved.push(await kit.readUntilOwner(db, 2)) })
      return [ok, moved, await kit.readUntilOwner(db), errors]
    })
    expect(seen).toEqual([true, [false, false], true, ['VARVE_OUTDATED']])
  })

  test('waits while a buffered write cannot be logged', async () => {
    const [owner, other] = await twoTabs()
    await owner.evaluate(async () => {
      const { add, put } = IDBObjectStore.prototype
      const refuse = () => {
        throw new DOMException('full', 'QuotaExceededError')
      }
      await db.put('a', 1)
      Object.assign(IDBObjectStore.prototype, { add: refuse, put: refuse })
      globalThis.makeSpace = () => void Object.assign(IDBObjectStore.prototype, { add, put })
      await counts.merge('n', 1, { durability: 'buffered' })
    })
    expect(await takes(other, 3)).toBe(false)
    await owner.evaluate(() => makeSpace())
    expect(await takes(other)).toBe(true)
    expect(await other.evaluate(() => counts.get('n'))).toBe(1)
  })

  test('stays while any opener has its own clock', async () => {
    const seen = await inPage(async () => {
      const seen = []
      for (const clocked of [0, 2]) {
        const openers = []
        for (const at of [0, 1, 2]) {
          openers.push(await kit.open(`${dbName}-${clocked}`, at === clocked ? { now: () => 5 } : {}))
        }
        seen.push(await kit.readUntilOwner(openers[1], 2))
        if (clocked === 2) seen.push(await openers[2].close().then(() => kit.readUntilOwner(openers[1])))
      }
      await kit.open(dbName)
      const own = await kit.open(dbName, { now: () => 5 })
      const [bidCount, startedAtMs] = [kit.sent.bid, performance.now()]
      for (let count = 0; count < 300 || performance.now() - startedAtMs < 600; count++) await own.get('a')
      return [...seen, kit.sent.bid - bidCount]
    })
    expect(seen).toEqual([false, false, true, 0])
  })

  test('does not go to an opener that lacks the owner’s operator, or that only reads beside a writer', async () => {
    const seen = await inPage(async () => {
      await kit.start(dbName)
      const lacking = await kit.open(dbName)
      const readers = []
      for (const _ of [0, 1]) readers.push(await kit.open(dbName, { ...kit.COUNTING, readOnly: true }))
      const refused = [await kit.readUntilOwner(lacking, 2), await kit.readUntilOwner(readers[0], 2)]
      await Promise.all([lacking.close(), db.close()])
      return [refused, await kit.readUntilOwner(readers[1]), await kit.readUntilOwner(readers[0])]
    })
    expect(seen).toEqual([[false, false], true, true])
  })

  test.each([
    ['has no operator where one has been added', {}, { mergeOperator: true }],
    [
      'only reads a keyspace that has since been made',
      { readOnly: true, keyspaces: { b: {} } },
      { keyspaces: { b: {} } },
    ],
  ])('stays for an opener that %s, which a handover would end', async (_, ...options) => {
    const seen = await inPage(async ([oldOptions, { mergeOperator, ...newOptions }]) => {
      await (await kit.open(dbName)).close()
      const owner = await kit.open(dbName, mergeOperator ? {} : { keyspaces: { a: {} } })
      const old = mergeOperator ? owner : await kit.open(dbName, oldOptions)
      const newer = await kit.open(dbName, { ...newOptions, mergeOperator: mergeOperator && kit.counter })
      await newer.put('a', 1)
      const refused = [await kit.readUntilOwner(newer, 2), await old.get('a')]
      await old.close()
      return [refused, await kit.readUntilOwner(newer)]
    }, options)
    expect(seen).toEqual([[false, 1], true])
  })

  test('goes back from a tab that cannot run it, which carries on and bids no more', async () => {
    const database = browser.newDatabase()
    const [owner, other] = [await database.openTab(), await database.openTab()]
    await other.evaluate(() => {
      WebAssembly.compile = () => Promise.reject(new WebAssembly.CompileError('refused'))
      globalThis.stop = kit.keepDoing(() => counts.merge('n', 1).then(() => db.getMany(Array(50).fill('a'))))
    })
    await owner.evaluate(() => kit.until(async () => kit.sent.handover > 0 && (await kit.holdsLock(dbName))))
    const [mergeCount, bidCount] = await other.evaluate(async () => {
      const before = kit.sent.bid
      await kit.pause(600)
      return [await stop(), kit.sent.bid - before]
    })
    expect([await owner.evaluate(() => counts.get('n')), bidCount]).toEqual([mergeCount, 0])
  })
})
