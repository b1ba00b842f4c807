import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../../support/browser.js'
import { crash, moveEngineTo, useBrowser } from '../support.js'
import { expectExactlyOnce, writingTab } from '../writing.js'

describe.runIf(chromiumPath)('across a handover', () => {
  const browser = useBrowser()
  const inPage = async (work, argument) => (await browser.newDatabase().blankTab()).evaluate(work, argument)

  test.each(['chosen', 'forced'])('that is %s, whole reads and live queries are right and never stale', async (how) => {
    const problems = await inPage(async (how) => {
      const ROWS = 1200
      const options = kit.collection({ indexes: { n: { key: 'n' } } })
      const openers = [await kit.open(dbName, options), await kit.open(dbName, options)]
      await openers[0].batch(kit.puts(ROWS, (n) => ({ n: -n })))
      const problems = []
      const check = (name, found, wanted) => found === wanted || problems.push(`${name}: ${found}, not ${wanted}`)
      const keys = kit.puts(ROWS).map(({ key }) => key)
      let [written, readCount] = [0, 0]
      const reads = {
        toArray: async (db) => (await db.keys().toArray()).join() === keys.join(),
        count: async (db) => (await db.count()) === ROWS,
        page: async (db) => (await db.page({ limit: ROWS - 1 })).entries.at(-1)[0] === keys.at(-2),
        index: async (db) =>
          (await db.index('n').values({ limit: 300 }).toArray()).every(({ n }, i) => n === i + 1 - ROWS),
        indexCount: async (db) => (await db.index('n').count()) === ROWS,
        indexPage: async (db) => (await db.index('n').page({ limit: 300 })).entries.at(-1)[0] === keys.at(-300),
        indexGet: async (db) => (await db.index('n').get(-7)).n === -7,
      }
      const results = []
      const stops = openers.map((db, at) => {
        const query = async (read) => `${await read.index('n').count()} ${(await read.get(keys[0])).step}`
        kit.live(db, query).subscribe(
          (result) => (results[at] = result),
          (error) => problems.push(error.message),
        )
        return kit.keepDoing(async (step) => {
          const [name, read] = Object.entries(reads)[step % 7]
          check(name, await read(db).catch((error) => error.message), true)
          const seen = written
          check('a get is fresh', ((await db.get(keys[0])).step ?? 0) >= seen, true)
          await db.update(keys[0], (row) => ({ n: 0, step: (row.step ?? 0) + 1 })).then(() => written++)
          readCount++
        })
      })
      if (how === 'chosen') {
        kit.bidEagerly()
        await kit.until(() => kit.sent.handover >= 15 && readCount > 30)
      } else {
        for (let blow = 0; blow < 15; blow++) {
          // Each of these is the first call of a read, so the read is under way.
          await new Promise((resolve) => (kit.afterSending.scan = resolve))
          await navigator.locks.request(`varve:${dbName}`, { steal: true }, () => {})
          const before = readCount
          await kit.until(() => readCount > before + 2)
        }
      }
      await Promise.all(stops.map((stop) => stop()))
      check('steps', (await openers[0].get(keys[0])).step, written)
      await kit.until(() => problems.length > 0 || results.every((result) => result === `${ROWS} ${written}`))
      return problems
    }, how)
    expect(problems).toEqual([])
  })

  test('that is forced, toArray starts again only if it was called as its cursor was made', async () => {
    const seen = await inPage(async () => {
      const owner = await kit.open(dbName)
      await kit.start(dbName)
      await db.batch(kit.puts(5000))
      const [held, sought] = [db.keys(), db.keys()]
      sought.seek(kit.keyOf(1))
      const reads = [sought.toArray(), db.keys({ limit: 4000, reverse: true }).toArray()].map(kit.outcome)
      await db.get('a')
      await owner.close()
      const [afterSeek, whole] = await Promise.all(reads)
      return [await kit.codeOf(held.toArray()), afterSeek.code, whole.value.length, whole.value.at(-1)]
    })
    expect(seen).toEqual(['VARVE_SNAPSHOT_LOST', 'VARVE_SNAPSHOT_LOST', 4000, 'key-001000'])
  })

  test('that is chosen, watchers hear each change once, and snapshots do not see later writes', async () => {
    const problems = await inPage(async () => {
      const openers = [await kit.open(dbName), await kit.open(dbName), await kit.open(dbName)]
      const problems = []
      let resetCount = 0
      const lastHeard = openers.map((db) => {
        const last = { 0: -1, 1: -1, 2: -1 }
        let maySkip = {}
        db.watch({}, (changes) => {
          for (const { type, key, value } of changes) {
            if (type === 'reset') maySkip = { 0: ++resetCount, 1: true, 2: true }
            else if (maySkip[key] ? value <= last[key] : value !== last[key] + 1) problems.push([last[key], value])
            else [last[key], maySkip[key]] = [value, false]
          }
        })
        return last
      })
      await Promise.all(openers.map((db) => db.get('a')))
      const stops = openers.map((db, at) =>
        kit.keepDoing(async (step) => {
          const snapshot = db.snapshot()
          await db.put(`${at}`, step, { durability: step % 2 ? 'buffered' : 'relaxed' })
          const before = await db.get(`${at}`, { snapshot }).catch((error) => error.code)
          if ((before ?? -1) !== step - 1) problems.push(`${before} before ${step}`)
          snapshot.close()
        }),
      )
      kit.bidEagerly()
      // An opener that a loaded machine makes late is reset, so this asks only for some handovers in a row without.
      for (let before; before !== resetCount; ) {
        const goal = kit.sent.handover + 30
        before = resetCount
        await kit.until(() => kit.sent.handover >= goal || resetCount > before)
      }
      kit.bidEagerly(false)
      await Promise.all(stops.map((stop) => stop()))
      if (lastHeard.some((last) => Object.values(last).includes(-1))) problems.push('an opener was not heard')
      return problems
    })
    expect(problems).toEqual([])
  })

  test('that is chosen, an opener that arrives too late for a write has its watchers reset', async () => {
    const database = browser.newDatabase()
    const [, late, bidder] = [await database.openTab(), await database.openTab(), await database.openTab()]
    await late.evaluate(async () => {
      globalThis.heard = []
      db.watch({}, (changes) => heard.push(...changes))
      const { postMessage } = BroadcastChannel.prototype
      BroadcastChannel.prototype.postMessage = function (message) {
        if (message.type === 'join') globalThis.join = () => postMessage.call(this, message)
        else postMessage.call(this, message)
      }
    })
    await bidder.evaluate(() => kit.readUntilOwner(db).then(() => db.put('a', 1)))
    const seen = await late.evaluate(async () => {
      await kit.until(() => globalThis.join)
      join()
      return [await db.get('a'), heard]
    })
    expect(seen).toEqual([1, [{ type: 'reset' }]])
  })

  test.each(['IndexedDB', 'OPFS'])('that is chosen, each write of three tabs applies once, on %s', async (storage) => {
    const database = browser.newDatabase({ onOpfs: storage === 'OPFS' })
    const tabs = []
    for (const name of ['a', 'b', 'c']) tabs.push(await writingTab(database, name, { mayMove: true }))
    for (const at of [2, 0, 1, 2]) await moveEngineTo(tabs[at], tabs)
    for (const [at, name] of ['a', 'b', 'c'].entries()) await expectExactlyOnce(tabs[at], name)
  })

  const MOMENTS = [
    ['owner', 'poll'],
    ['owner', 'handover'],
    ['bidder', 'vote'],
    ['third', 'vote'],
  ]

  test.each(MOMENTS.flatMap((moment) => ['crashes', 'stalls', 'freezes', 'closes'].map((end) => [...moment, end])))(
    'that is chosen, each write applies once when the %s, having sent its %s, %s',
    async (victim, message, end) => {
      const database = browser.newDatabase()
      const tabs = {}
      for (const name of ['owner', 'bidder', 'third']) {
        tabs[name] = await writingTab(database, name, { mayMove: true, looks: name === 'owner' ? 'shown' : 'hidden' })
      }
      const page = tabs[victim]
      await page.send('Debugger.enable')
      const halted = once(page.devTools, 'Debugger.paused')
      await page.evaluate(arm, [message, end])
      await tabs.bidder.evaluate(() => kit.look('focused'))
      await halted
      if (end === 'crashes') await crash(page)
      else if (end !== 'stalls') await page.send('Debugger.disable')
      for (const name in tabs) if (name !== victim) await expectExactlyOnce(tabs[name], name)
      if (end === 'crashes') return
      if (end === 'stalls') await page.send('Debugger.disable')
      if (end === 'freezes') await page.evaluate(() => document.dispatchEvent(new Event('resume')))
      if (end === 'closes') await page.evaluate(() => closing)
      else await expectExactlyOnce(page, victim)
    },
  )
})

/**
 * Stops the tab once it has sent `message`, and has no IndexedDB write left to commit, which would hold the store for a
 * minute. A freeze or a close comes the moment that it goes on.
 */
async function arm([message, end]) {
  const open = new Set()
  let isDue = false
  const forget = (transaction) => void (open.delete(transaction) && isDue && stop())
  kit.intercept(IDBDatabase, 'transaction', (_, transaction) => {
    if (end !== 'stalls' || transaction.mode !== 'readwrite') return
    open.add(transaction)
    transaction.addEventListener('complete', () => forget(transaction))
  })
  kit.intercept(IDBTransaction, 'commit', forget)
  await db.put('armed', true, { durability: 'strict' })
  kit.afterSending[message] = stop

  function stop() {
    isDue = open.size > 0
    if (isDue) return
    // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
    debugger
    if (end === 'freezes') document.dispatchEvent(new Event('freeze'))
    if (end === 'closes') globalThis.closing = Promise.all([kit.outcome(finish()), db.close()])
  }
}
