// Space comes back with no call and no further write: these tests only let time pass.
import { describe, expect, test } from 'vitest'
import { numbered } from '../support/api.js'
import { fill, openRig, SMALL, totalBytes, turns } from '../support/engine.js'

const storedBytes = async ({ storage }) =>
  totalBytes((await storage.volume.list()).filter(({ name }) => /sst|vlog|wal/.test(name)))

const shrinksTo = (rig, bytes) => rig.idleUntil(async () => expect(await storedBytes(rig)).toBeLessThanOrEqual(bytes))

async function deleteAll(db, keys) {
  const operations = keys.map((key) => ({ type: 'delete', key }))
  for (let at = 0; at < keys.length; at += 50) await db.batch(operations.slice(at, at + 50))
}

describe.each([
  ['leveled', 'small', 4000, 100],
  ['tiered', 'small', 4000, 100],
  ['leveled', 'large', 200, 5000],
  ['tiered', 'large', 200, 5000],
])('%s, with %s values, space comes back', (compaction, _, count, valueBytes) => {
  async function loaded(ttl) {
    const rig = await openRig({ ...SMALL, compaction })
    const entries = await fill(rig.db, count, { valueBytes, ttl })
    await rig.db.flush()
    await rig.db.settle()
    return { rig, entries, bytes: await storedBytes(rig) }
  }

  test('after every key is deleted', async () => {
    const { rig, bytes } = await loaded()
    await deleteAll(rig.db, numbered(count))
    await shrinksTo(rig, bytes / 20)
    expect(await rig.db.keys().toArray()).toEqual([])
  })

  test('after three keys in four are deleted', async () => {
    const { rig, entries, bytes } = await loaded()
    await deleteAll(
      rig.db,
      numbered(count).filter((_, i) => i % 4),
    )
    await shrinksTo(rig, 0.4 * bytes)
    expect(await rig.db.entries().toArray()).toEqual(entries.filter((_, i) => i % 4 === 0))
  })

  test('after a clear', async () => {
    const { rig, entries, bytes } = await loaded()
    await rig.db.clear({ gte: entries[count / 10][0] })
    await shrinksTo(rig, 0.15 * bytes)
    expect(await rig.db.entries().toArray()).toEqual(entries.slice(0, count / 10))
  })

  test('after expiry, and not before', async () => {
    const { rig, bytes } = await loaded(10_000)
    rig.time.advance(9999)
    await rig.db.settle()
    expect(await storedBytes(rig)).toBe(bytes)
    await shrinksTo(rig, 0)
  })

  test('after expiry that came while the database was closed', async () => {
    const { rig } = await loaded(10_000)
    await rig.db.close()
    rig.time.advance(20_000)
    await shrinksTo(await rig.reopen(), 0)
  })

  test('after the snapshot closes that kept deleted entries', async () => {
    const { rig, entries, bytes } = await loaded()
    const snapshot = rig.db.snapshot()
    await deleteAll(rig.db, numbered(count))
    await rig.db.compact()
    expect(await rig.db.entries({ snapshot }).toArray()).toEqual(entries)
    snapshot.close()
    await shrinksTo(rig, bytes / 20)
  })

  test('after overwrites with tiny values', async () => {
    const { rig, bytes } = await loaded()
    const entries = await fill(rig.db, count, { valueBytes: 1 })
    // Tiered compaction keeps overwritten entries in its tables until its own rules merge them.
    await shrinksTo(rig, (compaction === 'tiered' && valueBytes === 100 ? 1.3 : 0.3) * bytes)
    expect(await rig.db.entries().toArray()).toEqual(entries)
  })
})

test.each(['leveled', 'tiered'])('%s compaction comes to rest, and stays there', async (compaction) => {
  const rig = await openRig({ ...SMALL, compaction })
  for (const seed of [0, 1, 2]) await fill(rig.db, 3000 >> seed, { seed })
  await rig.db.settle()
  const { length } = rig.events.job
  for (let i = 0; i < 10; i++) {
    rig.time.advance(100_000)
    await rig.db.settle()
  }
  expect(rig.events.job.slice(length)).toEqual([])
})

test('a settle that a close cuts short starts no flush behind it', async () => {
  const rig = await openRig({ ...SMALL, memtableBytes: 16_384 })
  await fill(rig.db, 20)
  await rig.db.flush()
  const gate = rig.storage.gate(/^append .*sst/)
  await fill(rig.db, 50)
  const settled = Promise.allSettled([rig.db.settle()])
  await fill(rig.db, 50, { prefix: 'late' })
  const closed = rig.db.close()
  gate.open()
  await Promise.all([settled, closed])
  await turns()
  const { db } = await rig.reopen()
  expect([rig.events.error, await db.keys().toArray()]).toEqual([[], expect.objectContaining({ length: 100 })])
})
