import { describe, expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { counter, memoryStorage } from '../../src/index.ts'
import { atAllStages, numbered, puts } from '../support/api.js'
import { dataFiles, eventually, fill, openRig, SMALL, totalBytes } from '../support/engine.js'

const COUNT = 6000

async function compacted(options) {
  const rig = await openRig({ ...SMALL, memtableBytes: 2 ** 21, cacheBytes: 0, ...options })
  const entries = await fill(rig.db, COUNT)
  await rig.db.compact()
  rig.storage.reads.length = 0
  return { rig, entries, ...rig }
}

test('a clear reads nothing, and logs a few bytes however many keys it covers', async () => {
  const { db, storage } = await compacted()
  const before = storage.appended.wal
  await db.clear({ prefix: 'k' })
  expect(storage.appended.wal - before).toBeLessThan(100)
  expect(storage.reads).toEqual([])
  expect(await db.get('k00001')).toBeUndefined()
})

describe.each(['leveled', 'tiered', 'manual'])('%s', (compaction) => {
  test('tables that a clear covers are dropped unread, and the range tombstone with them', async () => {
    const { db, storage } = await compacted({ compaction })
    await db.clear()
    await db.flush()
    await db.settle()
    expect([await dataFiles(storage), storage.readsOf('sst')]).toEqual([[], []])
    expect((await inspect(db).tree()).rangeDeletes).toEqual([])
  })

  test('they stay while a snapshot sees them', async () => {
    const { rig, db, storage, entries } = await compacted({ compaction })
    const snapshot = db.snapshot()
    await db.clear()
    await db.flush()
    await db.settle()
    expect(await db.entries({ snapshot }).toArray()).toEqual(entries)
    storage.reads.length = 0
    snapshot.close()
    await rig.idleUntil(async () => expect(await dataFiles(storage)).toEqual([]))
    expect(storage.readsOf('sst')).toEqual([])
  })
})

test('only the tables at the edges of a clear are read', async () => {
  const { db, storage, entries } = await compacted()
  expect((await dataFiles(storage)).length).toBeGreaterThan(30)
  await db.clear({ gte: entries[10][0], lt: entries[COUNT - 10][0] })
  await db.settle()
  // A small neighbour may be rewritten along with one of the two.
  expect(new Set(storage.readsOf('sst').map(({ name }) => name)).size).toBeLessThanOrEqual(3)
  expect(await db.entries().toArray()).toEqual([...entries.slice(0, 10), ...entries.slice(-10)])
})

test('a dropped keyspace goes unread, large values and all', async () => {
  const first = await openRig({ ...SMALL, keyspaces: { old: { valueEncoding: 'utf8' } } })
  await fill(first.db.keyspace('old'), 2000)
  await fill(first.db.keyspace('old'), 20, { prefix: 'large', valueBytes: 5000 })
  await first.db.compact()
  const rig = await first.reopen({ keyspaces: {} })
  rig.storage.reads.length = 0
  await rig.db.dropKeyspace('old')
  await rig.idleUntil(async () => expect(await dataFiles(rig.storage)).toEqual([]))
  expect(rig.storage.reads).toEqual([])
})

describe.each([
  ['many tables', 8192],
  ['one table', 2 ** 24],
])('over %s', (_, tableBytes) => {
  test.each([
    ['forwards', 'in memory'],
    ['backwards', 'in memory'],
    ['forwards', 'flushed'],
    ['backwards', 'flushed'],
  ])('a scan %s does not step through what a clear hides (%s)', async (direction, stage) => {
    const { db, storage, entries } = await compacted({ tableBytes, compaction: 'manual' })
    // It keeps the tables from being dropped.
    db.snapshot()
    await db.clear({ gte: entries[3][0], lt: entries[COUNT - 3][0] })
    await db.put(entries[3000][0], entries[3000][1])
    if (stage === 'flushed') await db.flush()
    storage.reads.length = 0
    const read = await db.entries({ reverse: direction === 'backwards' }).toArray()
    expect(read.sort()).toEqual([...entries.slice(0, 3), entries[3000], ...entries.slice(-3)])
    expect(storage.bytesReadOf('sst')).toBeLessThan(totalBytes(await dataFiles(storage)) / 8)
  })
})

test('a clear between a put and an operand acts as a delete there', async () => {
  const { db } = await openRig({ mergeOperator: counter, valueEncoding: 'structured' })
  await db.put('n', 10)
  const snapshot = db.snapshot()
  await db.clear()
  await db.merge('n', 1)
  for (const step of [() => {}, () => db.flush(), () => db.compact()]) {
    await step()
    expect([await db.get('n'), await db.get('n', { snapshot })]).toEqual([1, 10])
  }
})

test('a clear still holds after part of its range is compacted, and up to its very end', () => {
  const [a, b] = [numbered(200, 'a'), numbered(200, 'b')]
  return atAllStages(
    memoryStorage(),
    { compaction: 'manual' },
    async (db) => {
      await db.batch(puts([...a, ...b, 'c']))
      await db.compact()
      await db.clear({ gte: 'b', lt: 'c' })
      await db.compact({ gte: 'b00050', lt: 'b00100' })
    },
    async (db) => {
      expect(await db.keys().toArray()).toEqual([...a, 'c'])
      expect(await db.getMany([b[0], b[75], b[199], 'c'])).toEqual([undefined, undefined, undefined, 'c'])
    },
  )
})

test('range tombstones do not pile up under a load that never pauses', async () => {
  const { db, entries } = await compacted({ memtableBytes: 4096 })
  for (let i = 0; i < 1200; i++) await db.clear({ gte: entries[5 * i][0], lt: entries[5 * i + 2][0] })
  await db.flush()
  await eventually(async () => expect((await inspect(db).tree()).rangeDeletes.length).toBeLessThanOrEqual(128))
  expect(await db.entries().toArray()).toEqual(entries.filter((_, i) => i % 5 > 1))
})
