import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { loadKernel } from '../../src/addons/block-merge/index.ts'
import { append } from '../../src/index.ts'
import { Kernel } from '../../src/kernel/kernel.ts'
import { numbered } from '../support/api.js'
import { bytesOf } from '../support/bytes.js'
import { damage, dataFiles, fill, openRig, SMALL } from '../support/engine.js'
import { countAllocations, OPERATORS } from './support.js'

/** What `start` gives, and the kernel that it made. */
async function withKernel(start) {
  const create = vi.spyOn(Kernel, 'create')
  onTestFinished(() => create.mockRestore())
  return [await start(), await create.mock.results[0].value]
}

async function useInEveryWay({ db, storage, time }, round) {
  await fill(db, 600, { seed: round })
  await fill(db, 20, { prefix: 'large', valueBytes: 1000, ttl: 10 })
  const snapshot = db.snapshot()
  const early = db.entries({ reverse: true })
  await early.nextBatch(3)
  const keys = numbered(200)
  for (const key of keys) await db.merge(key, '+')
  await db.clear({ gte: 'k00100', lt: 'k00300' })
  await db.getMany(keys, { snapshot })
  await db.flush()
  time.advance(20)
  for (const key of keys) await Promise.all([db.get(key), db.has(key), db.keys({ gte: key, limit: 2 }).toArray()])
  await db.transaction(async (tx) => tx.put('count', `${(await tx.keys().toArray()).length}`))
  await db.compact()
  early.seek('k00400')
  await early.toArray()
  snapshot.close()

  // Reads and jobs that fail must clean up too.
  await fill(db, 50, { prefix: 'a' })
  await db.flush()
  const { name } = (await dataFiles(storage)).at(-1)
  await damage(storage, name, 0)
  await expect(db.entries().toArray()).rejects.toThrow(name)
  await expect(db.get('a00000')).rejects.toThrow(name)
  await expect(db.compact()).rejects.toThrow(name)
  await damage(storage, name, 0)
  await db.clear()
  await db.compact()
}

test.each([0, 2 ** 20])('a database with a cache of %i bytes frees all that it allocates', async (cacheBytes) => {
  const options = { ...SMALL, cacheBytes, mergeOperator: append, valueLogThreshold: 500, compaction: 'manual' }
  const [rig, kernel] = await withKernel(() => openRig(options))
  const counts = []
  for (let round = 0; round < 4; round++) {
    await useInEveryWay(rig, round)
    counts.push(countAllocations(kernel))
  }
  expect(counts).toEqual(counts.map(() => counts[0]))
  expect((await rig.db.stats()).cache.bytes).toBe(0)
})

test('block merges free all that they allocate, also where they fail', async () => {
  const [blocks, kernel] = await withKernel(loadKernel)
  const entry = (sequence) => ({ key: bytesOf('k'), sequence, type: 'merge', value: bytesOf('1') })
  const work = () => {
    const [block] = blocks.encodeBlocks([entry(2), entry(1)])
    blocks.decodeBlock(blocks.mergeBlockPair(block, block, { snapshots: [1], mergeOperator: OPERATORS.add })[0])
    expect(() => blocks.mergeBlockPair(block, block.subarray(1))).toThrow()
    expect(() => blocks.encodeBlocks([entry(1), entry(2)])).toThrow()
    return countAllocations(kernel)
  }
  expect(work()).toBe(work())
})

describe('the cache', () => {
  test('and all of memory stay bounded while many times their size is written and read', async () => {
    const cacheBytes = 50_000
    const { db } = await openRig({ ...SMALL, cacheBytes })
    const wasmBytes = []
    for (const prefix of 'abcdef') {
      const entries = await fill(db, 3000, { prefix })
      await db.settle()
      for (let i = 0; i < 1000; i++) await db.get(entries[(i * 7919) % 3000][0])
      expect((await db.values({ prefix }).toArray()).length).toBe(3000)
      const stats = await db.stats()
      expect(stats.cache.bytes).toBeGreaterThan(cacheBytes / 2)
      expect(stats.cache.bytes).toBeLessThanOrEqual(cacheBytes)
      wasmBytes.push(stats.wasmBytes)
    }
    expect(wasmBytes.at(-1) - wasmBytes[1]).toBeLessThan(400_000)
  })

  test('keeps a block that is read again and again, while others pass through', async () => {
    const { db, storage } = await openRig({ ...SMALL, cacheBytes: 20_000 })
    const entries = await fill(db, 3000)
    await db.compact()
    await db.get('k00000')
    let hotReads = 0
    for (let i = 100; i < 3000; i += 5) {
      await db.get(entries[i][0])
      const before = storage.reads.length
      await db.get('k00000')
      hotReads += storage.reads.length - before
    }
    expect(hotReads).toBeLessThan(5)
  })
})
