import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { useBrowser } from './support.js'

/** Leaves the number of this tab's IndexedDB commits in `commitCount`. */
function countCommits() {
  globalThis.commitCount = 0
  kit.intercept(IDBDatabase, 'transaction', (_, { mode }) => {
    if (mode === 'readwrite') commitCount++
  })
}

describe.runIf(chromiumPath)('across tabs', () => {
  const browser = useBrowser()

  async function tabs(count) {
    const database = browser.newDatabase()
    const owner = await database.openTab({ durability: 'strict', keepsEngine: true })
    return [owner, count === 1 ? owner : await database.openTab({ durability: 'strict' })]
  }

  test.each([1, 2])('strict updates and transactions share commits, and are judged singly (%i tabs)', async (count) => {
    const [owner, caller] = await tabs(count)
    await owner.evaluate(countCommits)
    const found = await caller.evaluate(async () => {
      const keys = Array.from({ length: 300 }, (_, i) => kit.keyOf(i))
      const increment = (n = 0) => n + 1
      const refuse = () => {
        throw new Error('mine')
      }
      const updates = await Promise.all(keys.map((_, i) => kit.outcome(db.update('n', i === 100 ? refuse : increment))))
      let hasInterfered = false
      const transact = (key) =>
        db.transaction(async (tx) => {
          await tx.update(key, increment)
          if (key !== keys[7] || hasInterfered) return
          hasInterfered = true
          void db.put(key, 10)
        })
      await Promise.all([...keys, keys[200]].map(transact))
      const values = await db.getMany(keys)
      return [
        updates.slice(99, 102).map(({ value, message }) => value ?? message),
        await db.get('n'),
        values.filter((n) => n !== 1),
      ]
    })
    expect(found).toEqual([[100, 'mine', 101], 299, [11, 2]])
    expect(await owner.evaluate(() => commitCount)).toBeLessThan(100)
  })

  test('a tab is sent only the writes that its watchers want', async () => {
    const [owner, watcher] = await tabs(2)
    await watcher.evaluate(async () => {
      globalThis.heard = []
      db.watch({ prefix: 'key' }, () => heard.push('stopped'))()
      for (const prefix of ['a', 'ab', 'b'])
        db.watch({ prefix }, (changes) => heard.push([prefix, ...changes.map(({ key }) => key)]))
      await db.get('a')
    })
    const sentBytes = await owner.evaluate(async () => {
      let bytes = 0
      kit.intercept(BroadcastChannel, 'postMessage', (_channel, _result, [replies]) => {
        for (const [name, operations] of Array.from(replies))
          if (name === 'commit') bytes += operations.buffer.byteLength
      })
      await db.batch([...kit.puts(1000), ...['a', 'abc'].map((key) => ({ type: 'put', key, value: 1 }))])
      await db.get('a')
      await kit.until(() => bytes > 0)
      return bytes
    })
    expect(sentBytes).toBeLessThan(100)
    expect(await watcher.evaluate(() => kit.until(() => heard.length > 1).then(() => heard))).toEqual([
      ['a', 'a', 'abc'],
      ['ab', 'abc'],
    ])
  })

  test('a transaction that only reads keeps the time of its start', async () => {
    const [, caller] = await tabs(2)
    const found = await caller.evaluate(async () => {
      await db.put('lease', 1, { ttl: 1500 })
      let runs = 0
      const seen = await db.transaction(async (tx) => {
        runs++
        const first = await tx.keys().toArray()
        await kit.until(async () => !(await db.has('lease')))
        return [first, await tx.keys().toArray()]
      })
      return { runs, seen }
    })
    expect(found).toEqual({ runs: 1, seen: [found.seen[0], found.seen[0]] })
  })
})
