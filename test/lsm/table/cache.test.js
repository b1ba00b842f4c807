import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { memoryStorage, open } from '../../../src/index.ts'
import { toHex } from '../../support/bytes.js'
import { noisyText, openRig } from '../../support/engine.js'
import { SEEDED } from '../../support/random.js'

describe('a cached block', () => {
  // Few letters and shared stems, so that keys tie on the bytes that indexes and marks compare.
  const piece = (maxLength) => fc.array(fc.constantFrom(0, 1, 0x7f, 0xff), { maxLength })
  const keySets = fc.tuple(piece(40), fc.array(piece(12), { minLength: 1, maxLength: 6 })).chain(([prefix, stems]) =>
    fc.array(
      fc.tuple(fc.constantFrom(...stems), piece(7)).map((parts) => Uint8Array.from([prefix, ...parts].flat())),
      { minLength: 60, maxLength: 400, size: 'max' },
    ),
  )

  test('answers a first, a second and a third search alike, for every version', async () => {
    const shapes = fc.record({
      blockBytes: fc.constantFrom(256, 4096, 100_000),
      compression: fc.constantFrom('none', 'snappy', 'lz4'),
    })
    const check = async (keys, shape, valueLength) => {
      const db = await open(memoryStorage(), { keyEncoding: 'bytes', valueEncoding: 'utf8', workers: 0, ...shape })
      const model = new Map()
      const views = []
      for (let round = 0; round < 3; round++) {
        // Odd places are never written, which leaves near misses between the stored keys.
        for (let at = 2 * round; at < keys.length; at += 2 * (round + 1)) {
          const value = `${round} ${at}`.padEnd(valueLength, '.')
          await db.put(keys[at], value)
          model.set(toHex(keys[at]), value)
        }
        views.push({ snapshot: db.snapshot(), held: new Map(model) })
      }
      await db.flush()
      const probes = [...keys, ...keys.map((key) => key.subarray(0, key.length >> 1))]
      for (const { snapshot, held } of views) {
        const found = probes.map((key) => db.getSync(key, { snapshot }))
        expect(found).toEqual(probes.map((key) => held.get(toHex(key))))
      }
      const stored = [...model.keys()].sort()
      for (const key of probes.filter((_, at) => at % 7 === 0)) {
        const [next] = await db.keys({ gte: key, limit: 1 }).toArray()
        expect(next && toHex(next)).toBe(stored.find((other) => other >= toHex(key)))
      }
      await db.close()
    }
    await fc.assert(fc.asyncProperty(keySets, shapes, fc.constantFrom(0, 20, 300), check), { ...SEEDED, numRuns: 80 })
  })
})

describe('the cache', () => {
  const COUNT = 4000
  const VALUE_BYTES = 1000
  const keyOf = (index) => String(1e6 + index)
  const valueAt = (index) => noisyText(VALUE_BYTES / 4, index).repeat(4)

  /** Four megabytes of values, which compress to under a third. */
  async function loaded(cacheBytes) {
    const rig = await openRig({ cacheBytes })
    await rig.db.batch(Array.from({ length: COUNT }, (_, at) => ({ type: 'put', key: keyOf(at), value: valueAt(at) })))
    await rig.db.flush()
    const read = (index) => expect(rig.db.getSync(keyOf(index))).toBe(valueAt(index))
    /** Neighbouring reads are of different blocks, so none is hot. */
    const readAll = () => {
      for (let at = 0; at < COUNT; at++) read((at * 997) % COUNT)
    }
    return { ...rig, read, readAll, cachedBytes: async () => (await rig.db.stats()).cache.bytes }
  }

  test('holds blocks compressed when it is full, and so holds more', async () => {
    const cacheBytes = (COUNT * VALUE_BYTES) / 2
    const { storage, readAll, cachedBytes } = await loaded(cacheBytes)
    for (let pass = 0; pass < 3; pass++) readAll()
    storage.reads.length = 0
    readAll()
    expect(storage.reads.length).toBeLessThan(COUNT / 10)
    expect(await cachedBytes()).toBeLessThanOrEqual(cacheBytes)
  })

  test('keeps all the data packed through short bursts of reads, where it fits only so', async () => {
    const { storage, read, cachedBytes } = await loaded((COUNT * VALUE_BYTES) / 2)
    for (let at = 0; at < COUNT; at++) read(at)
    storage.reads.length = 0
    read(0)
    expect(storage.reads).toEqual([])
    const before = await cachedBytes()
    for (let again = 0; again < 10; again++) read(0)
    expect((await cachedBytes()) - before).toBeGreaterThan(2 * VALUE_BYTES)
  })

  test('unpacks a block that is read again while the cache has space', async () => {
    const { read, readAll, cachedBytes } = await loaded(4 * COUNT * VALUE_BYTES)
    read(0)
    const before = await cachedBytes()
    read(0)
    expect((await cachedBytes()) - before).toBeGreaterThan(2 * VALUE_BYTES)
    readAll()
    expect(await cachedBytes()).toBeGreaterThan(COUNT * VALUE_BYTES)
  })

  test('unpacks a hot block when it is full, however few blocks it holds', async () => {
    const { read, readAll, cachedBytes } = await loaded(50_000)
    readAll()
    // Once another read has come between, the block is not merely new.
    for (const index of [0, COUNT - 1]) read(index)
    const before = await cachedBytes()
    read(0)
    expect(await cachedBytes()).not.toBe(before)
  })

  test.each([0, 10_000])('of %i bytes serves cursors and gets that evict each other', async (cacheBytes) => {
    const { db, read } = await loaded(cacheBytes)
    let index = 0
    for await (const entry of db.entries({ limit: 500 })) {
      expect(entry).toEqual([keyOf(index), valueAt(index)])
      for (const other of [index, index, COUNT - 1 - index]) read(other)
      index++
    }
    expect(index).toBe(500)
  })
})
