// What a read costs after N and after 10 N dead entries. The kernel passes a bounded number of entries in one run, so
// the runs of its iterator count the work.
import { afterEach, describe, expect, test, vi } from 'vitest'
import { inspect } from '../../../src/addons/inspect/index.ts'
import { DeadSpans } from '../../../src/engine/state/dead-spans.ts'
import { DbIterator } from '../../../src/kernel/db-iterator.ts'
import { WriteBatch } from '../../../src/lsm/wal/write-batch.ts'
import { fill, openRig } from '../../support/engine.js'

const N = 3000
const READS = 50
const keyOf = (i) => `k${String(i).padStart(7, '0')}`
const first = async (db, range) => (await db.keys({ ...range, limit: 1 }).toArray())[0]
const batchOf = (db, count, make) => db.batch(Array.from({ length: count }, (_, i) => make(i)))
const putMany = (db, count, fields) =>
  batchOf(db, count, (i) => ({ type: 'put', key: keyOf(i), value: 'v', ...fields }))
const deleteMany = (db, from, count) => batchOf(db, count, (i) => ({ type: 'delete', key: keyOf(from + i) }))

afterEach(() => vi.restoreAllMocks())

async function runsPerRead(read) {
  await read(0)
  const spies = ['run', 'runScan'].map((name) => DbIterator.prototype[name] && vi.spyOn(DbIterator.prototype, name))
  for (let i = 1; i <= READS; i++) await read(i)
  const runs = spies.reduce((sum, spy) => sum + (spy?.mock.calls.length ?? 0), 0)
  vi.restoreAllMocks()
  return runs / READS
}

/** Each makes `count` entries of history, and gives a read that checks its own result. */
const PATTERNS = {
  async 'a queue'({ db }, count, reverse) {
    const [head, tail] = reverse ? [(i) => 199 - i, (i) => 99 - i] : [(i) => count + i, (i) => count + 100 + i]
    await putMany(db, count + 200)
    await deleteMany(db, reverse ? 200 : 0, count)
    await deleteMany(db, reverse ? 0 : count + 100, 100)
    return async (i) => {
      await db.put(keyOf(tail(i)), 'v')
      expect(await first(db, { reverse })).toBe(keyOf(head(i)))
      await db.delete(keyOf(head(i)))
    }
  },
  async 'a queue that is read in transactions'({ db }, count, reverse) {
    await putMany(db, count + 100)
    await deleteMany(db, reverse ? 100 : 0, count)
    return (i) =>
      db.transaction(async (tx) => {
        const key = await first(tx, { reverse })
        expect(key).toBe(keyOf(reverse ? 99 - i : count + i))
        await tx.delete(key)
      })
  },
  async 'expired keys'({ db, time }, count, reverse) {
    await putMany(db, count, { ttl: 10 })
    await db.put(reverse ? 'a' : 'z', 'v')
    return async () => {
      time.advance(10)
      expect(await first(db, { reverse })).toBe(reverse ? 'a' : 'z')
    }
  },
  async 'a clear with later writes inside it'({ db }, count, reverse) {
    await putMany(db, count)
    await db.clear()
    return async (i) => {
      const key = `${reverse ? 'a' : 'z'}${reverse ? 100 + i : 999 - i}`
      await db.put(key, 'v')
      expect(await first(db, { reverse })).toBe(key)
    }
  },
  async 'keys that are newer than the snapshot'({ db }, count, reverse) {
    await db.put(reverse ? 'a' : 'z', 'v')
    const snapshot = db.snapshot()
    await putMany(db, count)
    return async () => expect(await first(db, { reverse, snapshot })).toBe(reverse ? 'a' : 'z')
  },
  async 'versions of one key'({ db }, count, reverse) {
    await db.put('hot', 'old')
    const snapshot = db.snapshot()
    await putMany(db, count, { key: 'hot' })
    return async (i) => {
      await db.put('hot', `${i}`)
      expect(await db.values({ reverse }).toArray()).toEqual([`${i}`])
      expect(await db.values({ reverse, snapshot }).toArray()).toEqual(['old'])
    }
  },
}

describe.each(['leveled', 'tiered', 'manual'])('%s', (compaction) => {
  describe.each(Object.keys(PATTERNS))('%s', (name) => {
    test.each([
      ['forwards', 'in the memtable'],
      ['backwards', 'in the memtable'],
      ['forwards', 'in a table'],
      ['backwards', 'in a table'],
    ])('a read %s costs the same after ten times the history %s', async (direction, place) => {
      const runs = []
      for (const count of [N, 10 * N]) {
        const rig = await openRig({ compaction })
        // An older snapshot and an older table keep the history from being dropped.
        await rig.db.batch([keyOf(0), keyOf(1e6)].map((key) => ({ type: 'put', key, value: 'v', ttl: 1 })))
        await rig.db.flush()
        rig.db.snapshot()
        rig.time.advance(1)
        const read = await PATTERNS[name](rig, count, direction === 'backwards')
        if (place === 'in a table') await rig.db.flush()
        runs.push(await runsPerRead(read))
      }
      expect(runs[1]).toBeLessThanOrEqual(2 * runs[0])
      expect(runs[1]).toBeLessThan(8)
    })
  })
})

describe.each(['in the memtable', 'in a table'])('operands that cannot be combined, %s', (place) => {
  test.each([
    ['get', (db, snapshot) => db.get('hot', { snapshot })],
    ['scan', async (db, snapshot) => (await db.values({ snapshot }).toArray())[0]],
    ['reverse scan', async (db, snapshot) => (await db.values({ snapshot, reverse: true }).toArray())[0]],
  ])('are merged once for many reads by %s, under a snapshot too', async (_, read) => {
    let mergedCount = 0
    const fullMerge = (_key, total = '0', operands) => {
      mergedCount += operands.length
      return `${Number(total) + operands.length}`
    }
    const { db } = await openRig({ compaction: 'manual', mergeOperator: { name: 'count', fullMerge } })
    await db.put('hot', '0')
    await db.flush()
    await putMany(db, N, { type: 'merge', key: 'hot' })
    const snapshot = db.snapshot()
    await db.merge('hot', 'v')
    if (place === 'in a table') await db.flush()
    for (let i = 0; i < READS; i++) expect([await read(db, snapshot), await read(db)]).toEqual([`${N}`, `${N + 1}`])
    expect(mergedCount).toBeLessThan(3 * N)
  })
})

test('retention under a snapshot keeps few range tombstones, and flushes seldom', async () => {
  const { db, finished } = await openRig()
  await putMany(db, 100)
  const snapshot = db.snapshot()
  for (let i = 1; i <= 2000; i++) {
    await batchOf(db, 10, (j) => ({ type: 'put', key: keyOf(100 + 10 * i + j), value: 'v' }))
    await db.clear({ lt: keyOf(10 * i) })
    if (i % 500 === 0) await db.flush()
  }
  expect((await inspect(db).tree()).rangeDeletes.length).toBeLessThanOrEqual(2)
  expect(finished().filter(({ kind }) => kind === 'flush')).toHaveLength(4)
  expect(await first(db)).toBe(keyOf(20_000))
  expect(await db.keys({ snapshot }).toArray()).toHaveLength(100)
})

test('dead spans stay right when the writes that a scan has missed cut them into too many', () => {
  const bytesOf = (i) => new TextEncoder().encode(keyOf(i))
  const start = { sequence: 0, nowMs: 0 }
  const spans = new DeadSpans(0)
  for (let i = 0; i < 16_380; i++) spans.add({ start: bytesOf(2 * i), end: bytesOf(2 * i + 1) }, start)
  const batch = new WriteBatch()
  for (let i = 1; i <= 20; i++) batch.put(bytesOf(50_000 + i), Uint8Array.of(1))
  spans.noteWrite(batch.view())
  spans.add({ start: bytesOf(50_000), end: bytesOf(60_000) }, start)
  for (let i = 1; i <= 20; i++) {
    expect(spans.skip(bytesOf(50_000 + i), false, { sequence: 20, nowMs: 0 })).toEqual(bytesOf(50_000 + i))
  }
})

describe('small clears in a large database', () => {
  async function bytesWrittenBy(remove) {
    const { db, storage } = await openRig({ tableBytes: 2 ** 18 })
    const keys = (await fill(db, 30_000)).map(([key]) => key)
    await db.compact()
    const total = () => Object.values(storage.appended).reduce((sum, bytes) => sum + bytes)
    const before = total()
    for (let at = 0; at < keys.length; at += 300) await remove(db, keys.slice(at, at + 10))
    await db.flush()
    await db.settle()
    expect(await db.keys().toArray()).toEqual(keys.filter((_, i) => i % 300 >= 10))
    return total() - before
  }

  test('write no more than deleting their keys does', async () => {
    const cleared = await bytesWrittenBy((db, keys) => db.clear({ gte: keys[0], lte: keys[9] }))
    const deleted = await bytesWrittenBy((db, keys) => db.batch(keys.map((key) => ({ type: 'delete', key }))))
    expect(cleared).toBeLessThanOrEqual(2 * deleted)
  })

  test('that share a commit and overlap do not each log a delete for every key', async () => {
    const { db, storage } = await openRig()
    const keys = (await fill(db, 16_000)).map(([key]) => key)
    const before = storage.appended.wal
    await Promise.all(keys.slice(1, 901).map((key) => db.clear({ lt: key })))
    expect(storage.appended.wal - before).toBeLessThan(2 ** 21)
    expect(await db.keys().toArray()).toEqual(keys.slice(900))
  })

  test('take in the writes that share their commit, and expired keys, and are watched as clears', async () => {
    const rig = await openRig()
    const { db, time } = rig
    await fill(db, 1000)
    await db.put('m1', 'v', { ttl: 10 })
    time.advance(10)
    const seen = []
    db.watch({ prefix: 'm' }, (changes) => seen.push(...changes.map(({ type }) => type)))
    await Promise.all([db.put('m2', 'v'), db.clear({ prefix: 'm' }), db.put('m3', 'v')])
    await db.clear({ prefix: 'm9' }, { durability: 'strict' })
    await db.flush()
    expect(seen).toEqual(['put', 'clear', 'put', 'clear'])
    const reopened = await rig.reopen({ now: () => 0 })
    expect(await reopened.db.keys({ prefix: 'm' }).toArray()).toEqual(['m3'])
  })
})
