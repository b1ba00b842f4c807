// What a user's tests might do. It is bundled as CommonJS for Jest, and as a module for Vitest.
import { counter, memoryStorage, open, restore, VarveError } from 'varve'
import { inspect } from 'varve/inspect'
import { exportSst, importSst } from 'varve/interop'
import { loadKernel } from 'varve/kernel'
import * as keyval from 'varve/keyval'
import { VarveLevel } from 'varve/level'
import { opfsStorage } from 'varve/opfs'
import { collection, live } from 'varve/query'
import { useLive } from 'varve/react'
import { makeHistory } from '../../../system/model/history.js'
import { playHistory } from '../../../system/model/run.js'

const TIMEOUT_MS = 100_000

/**
 * `clock` is `jest` or `vi`. `newLocation` gives a place that lasts: a directory or the name of an IndexedDB database.
 */
export function addChecks({ test: runnerTest, describe, expect, beforeEach, afterEach, clock, newLocation }) {
  const test = (name, body) => runnerTest(name, body, TIMEOUT_MS)
  const places = [['memory', memoryStorage], ...(newLocation ? [['a lasting place', newLocation]] : [])]

  function addChecksOfAnyClock() {
    for (const [place, locate] of places) {
      test(`writes, flushes and close finish, in ${place}`, async () => {
        const location = locate()
        let db = await open(location, { memtableBytes: 32_768 })
        for (let i = 0; i < 2000; i++) await db.put(`é ${i}`, { i, at: new Date(i), bytes: Uint8Array.of(1) })
        await db.put('buffered', new Map([[1, 'ü'.repeat(300)]]), { durability: 'buffered' })
        await db.flush()
        await db.compact()
        await db.close()
        db = await open(location)
        expect(await db.get('é 1999')).toStrictEqual({ i: 1999, at: new Date(1999), bytes: Uint8Array.of(1) })
        expect(await db.get('buffered')).toStrictEqual(new Map([[1, 'ü'.repeat(300)]]))
        expect(await db.keys().toArray()).toHaveLength(2001)
        await db.close()
        await expect(db.get('a')).rejects.toBeInstanceOf(VarveError)
      })

      test(`transactions that conflict all commit, and a watcher hears them, in ${place}`, async () => {
        const db = await open(locate())
        const heard = []
        db.watch({}, (changes) => heard.push(...changes))
        const increment = () => db.transaction(async (tx) => tx.put('n', ((await tx.get('n')) ?? 0) + 1))
        await Promise.all(Array.from({ length: 20 }, increment))
        expect(await db.get('n')).toBe(20)
        await db.close()
        expect(heard).toHaveLength(20)
      })
    }

    test('a history that is large enough for workers agrees with the model', () =>
      playHistory(memoryStorage(), makeHistory(113, 300, { large: true }), {}))

    test('a backup restores, and tables go out and in', async () => {
      const db = await open(memoryStorage(), { mergeOperator: counter })
      await db.merge('n', 2)
      const location = memoryStorage()
      await restore(location, db.backup())
      const [restored, imported] = [
        await open(location, { mergeOperator: counter }),
        await open(memoryStorage(), { mergeOperator: counter }),
      ]
      for await (const table of exportSst(db)) await importSst(table, imported)
      expect([await restored.get('n'), await imported.get('n')]).toEqual([2, 2])
      expect((await inspect(db).keyspaces()).length).toBe(1)
      await Promise.all([db, restored, imported].map((each) => each.close()))
    })

    test('an index is built, and a live query on it follows the writes', async () => {
      const location = memoryStorage()
      const before = await open(location)
      await before.batch(Array.from({ length: 3000 }, (_, i) => ({ type: 'put', key: `${i}`, value: { rest: i % 3 } })))
      await before.close()
      const db = await open(location, collection({ indexes: { rest: 'rest' } }))
      const zeros = live(db, (read) => read.index('rest').count({ equals: 0 }))
      const counts = []
      await new Promise((resolve, reject) => {
        zeros.subscribe((count) => (counts.push(count) === 1 ? db.delete('0').catch(reject) : resolve()), reject)
      })
      expect(counts).toEqual([1000, 999])
      expect(useLive).toBeInstanceOf(Function)
      await db.close()
    })

    test('the other entries work, or name what they lack', async () => {
      const store = keyval.createStore('a', 'b', { location: memoryStorage() })
      await keyval.set('key', { list: [1, new Set([2])] }, store)
      expect(await keyval.get('key', store)).toStrictEqual({ list: [1, new Set([2])] })
      const level = new VarveLevel(memoryStorage())
      await level.sublevel('part').put('a', 'b')
      expect(await level.iterator().all()).toEqual([['!part!a', 'b']])
      await level.close()
      expect((await loadKernel()).encodeBlocks([])).toEqual([])
      await expect(open(opfsStorage('a'))).rejects.toMatchObject({ code: 'VARVE_NOT_SUPPORTED' })
      if (!newLocation) await expect(open('app')).rejects.toThrow('There is no IndexedDB here. Use memoryStorage().')
    })
  }

  describe('with the clock as it is set up', addChecksOfAnyClock)

  describe('with fake timers', () => {
    // fake-indexeddb itself waits for setImmediate.
    const others = ['Date', 'performance', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval']
    beforeEach(() => void clock.useFakeTimers(globalThis.indexedDB && { toFake: others, doNotFake: ['setImmediate'] }))
    afterEach(() => void clock.useRealTimers())
    addChecksOfAnyClock()

    test('keys expire when the test advances the clock', async () => {
      clock.setSystemTime(1000)
      const db = await open(memoryStorage())
      await db.put('a', 1, { ttl: 60_000 })
      clock.advanceTimersByTime(59_999)
      expect(await db.get('a')).toBe(1)
      clock.advanceTimersByTime(1)
      expect(await db.get('a')).toBe(undefined)
      await db.close()
    })

    if (newLocation) {
      test('a second opener joins the first, or is refused', async () => {
        const location = newLocation()
        const first = await open(location)
        const second = await open(location).catch((error) => void expect(error.code).toBe('VARVE_LOCKED'))
        await second?.put('a', 1)
        await second?.close()
        await first.close()
      })
    }
  })
}
