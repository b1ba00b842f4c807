import { describe, expect, test } from 'vitest'
import { inspect } from '../../../src/addons/inspect/index.ts'
import { append } from '../../../src/index.ts'
import { LOCATIONS } from '../../support/api.js'
import { dataFiles, fill, noisyText, openRig, SMALL } from '../../support/engine.js'
import { recordsAroundCompaction } from '../../support/workloads/large-values.js'
import { RECORD_BYTES, VALUE_BYTES, valueFilesOf } from './support.js'

const isSeparate = async (db, key) => (await inspect(db).versions(key))[0].address !== undefined

test.each(LOCATIONS)('k set three times and x set and deleted leave one record of four, on %s', async (_, location) => {
  expect(await recordsAroundCompaction(location())).toEqual([4, 1])
})

test.each([
  [undefined, 4096],
  [100, 100],
])('with the threshold %s, values go to the value log from %i bytes', async (valueLogThreshold, bytes) => {
  const { db } = await openRig({ valueLogThreshold })
  await db.put('below', noisyText(bytes - 1))
  await db.put('at', noisyText(bytes))
  await db.flush()
  expect([await isSeparate(db, 'below'), await isSeparate(db, 'at')]).toEqual([false, true])
})

test('the threshold may change from one open to the next', async () => {
  const off = await openRig({ valueLogThreshold: Infinity })
  const entries = await fill(off.db, 10, { valueBytes: VALUE_BYTES })
  await off.db.flush()
  expect(await valueFilesOf(off.db)).toEqual([])
  const on = await off.reopen({ valueLogThreshold: 1000 })
  await on.db.compact()
  expect(await isSeparate(on.db, entries[0][0])).toBe(true)
  const { db } = await on.reopen({ valueLogThreshold: Infinity })
  await db.compact()
  expect(await db.entries().toArray()).toEqual(entries)
})

test('segments rotate at four times the table size', async () => {
  const { db } = await openRig({ tableBytes: 25_000 })
  const entries = await fill(db, 100, { valueBytes: VALUE_BYTES })
  await db.flush()
  const sizes = (await valueFilesOf(db)).map(({ bytes }) => bytes)
  expect(sizes.length).toBeGreaterThanOrEqual(5)
  expect(Math.max(...sizes)).toBeLessThan(100_000 + 2 * VALUE_BYTES)
  expect(await db.entries({ reverse: true }).toArray()).toEqual(entries.reverse())
})

test('compaction does not copy large values', async () => {
  const { db, storage } = await openRig({ ...SMALL, memtableBytes: 2 ** 17 })
  for (let i = 0; i < 400; i++) await db.put(`k${(i * 7919) % 400}`, noisyText(VALUE_BYTES, i))
  await db.compact()
  expect((await db.stats()).jobs['l0-to-base']).toBeGreaterThan(0)
  expect(storage.appended.vlog + storage.appended.sst).toBeLessThan(1.1 * 400 * VALUE_BYTES)
})

describe.each([
  ['a value', () => {}],
  ['a value under an operand', (db, key) => db.merge(key, '+')],
])('%s in a segment', (_, change) => {
  test('is not read by open, keys, has, expiresAt or stats', async () => {
    const first = await openRig({ mergeOperator: append })
    const keys = (await fill(first.db, 20, { valueBytes: VALUE_BYTES, ttl: 500 })).map(([key]) => key)
    await first.db.flush()
    for (const key of keys) await change(first.db, key)
    const { db, storage, time } = await first.reopen()
    expect(await db.keys().toArray()).toEqual(keys)
    expect(await db.keys({ reverse: true }).toArray()).toEqual(keys.toReversed())
    expect([await db.has(keys[3]), await db.expiresAt(keys[3])]).toEqual([true, time.now() + 500])
    expect((await db.stats()).valueLog.files).toBe(1)
    expect(storage.readsOf('vlog')).toEqual([])

    await db.get(keys[3])
    expect(storage.readsOf('vlog').map(({ length }) => length)).toEqual([RECORD_BYTES])
  })
})

test('a scan with a limit reads few more values than it gives', async () => {
  const { db, storage } = await openRig()
  await fill(db, 500, { valueBytes: VALUE_BYTES })
  await db.flush()
  await db.values({ limit: 3 }).toArray()
  expect(storage.readsOf('vlog').length).toBe(3)
})

test('operands merge onto a large value, and a value that grows large moves to the value log', async () => {
  const { db } = await openRig({ mergeOperator: append })
  const [large, half] = [noisyText(VALUE_BYTES), noisyText(3000)]
  await db.put('large', large)
  await db.put('growing', half)
  await db.flush()
  await db.merge('large', '+')
  await db.merge('growing', half)
  for (const step of [() => {}, () => db.flush(), () => db.compact()]) {
    await step()
    expect(await db.values().toArray()).toEqual([half + half, `${large}+`])
  }
  expect([await isSeparate(db, 'growing'), await isSeparate(db, 'large')]).toEqual([true, true])
  expect((await db.stats()).valueLog.deadBytes).toBe(0)
})

test('a value that is overwritten, deleted, cleared or expired before its flush never reaches a segment', async () => {
  const { db, storage, time } = await openRig()
  for (const key of ['overwritten', 'deleted', 'cleared']) await db.put(key, noisyText(VALUE_BYTES))
  await db.put('expired', noisyText(VALUE_BYTES), { ttl: 1 })
  await Promise.all([db.put('overwritten', 'small'), db.delete('deleted'), db.clear({ prefix: 'c' })])
  time.advance(1)
  await db.flush()
  expect([storage.appended.vlog, (await dataFiles(storage)).length]).toEqual([0, 1])
})

test("the kernel's memory does not grow with the data", async () => {
  const { db } = await openRig({ memtableBytes: 2 ** 19, cacheBytes: 2 ** 18 })
  const value = noisyText(65_536)
  const wasmBytes = []
  for (let round = 0; round < 4; round++) {
    for (let i = 0; i < 150; i++) await db.put(`${(i * 7919) % 150}/${round}`, value)
    await db.settle()
    for await (const _ of db.values());
    wasmBytes.push((await db.stats()).wasmBytes)
  }
  expect(Math.max(...wasmBytes)).toBeLessThan(8 * 2 ** 20)
})
