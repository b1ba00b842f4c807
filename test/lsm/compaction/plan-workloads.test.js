import { describe, expect, test } from 'vitest'
import { nextExpiryDueMs } from '../../../src/lsm/compaction/picker/index.ts'
import { LAST_LEVEL } from '../../../src/lsm/manifest/version.ts'
import { randomFrom } from '../../support/random.js'
import { ENTRY_BYTES, SimulatedTree } from './plan-simulator.js'

const KEYS = 5000
const LARGE_VALUE_BYTES = 65_536

const treeOf = (compaction, flushEntries = 200) =>
  new SimulatedTree({ compaction, memtableBytes: flushEntries * ENTRY_BYTES, tableBytes: 8000, baseLevelBytes: 60_000 })

/** Writes in full memtables, with compaction keeping up, and then settles. */
function load(tree, count, write, perFlush = tree.options.memtableBytes / ENTRY_BYTES) {
  for (let done = 0; done < count; done += perFlush) {
    tree.flush(Array.from({ length: Math.min(perFlush, count - done) }, (_, i) => write(done + i)))
    tree.run(false)
  }
  tree.run(true)
  tree.check()
  return tree
}

/** Visits each key once in every `KEYS` steps, far from the one before. */
const scattered = (i) => (i * 1861) % KEYS

function overwritten(compaction, flushEntries) {
  const random = randomFrom(7)
  return load(treeOf(compaction, flushEntries), 6 * KEYS, (i) => ({ id: i < KEYS ? scattered(i) : random(KEYS) }))
}

test.each([200, 600])('random overwrites, %i to a flush: leveled is small, tiered writes less', (flushEntries) => {
  const [leveled, tiered] = [overwritten('leveled', flushEntries), overwritten('tiered', flushEntries)]
  expect(leveled.weight).toBeLessThan(1.2 * KEYS * ENTRY_BYTES)
  expect(tiered.weight).toBeLessThan(3 * KEYS * ENTRY_BYTES)
  expect(tiered.compactedBytes).toBeLessThan(leveled.compactedBytes)
})

describe.each(['leveled', 'tiered'])('%s', (compaction) => {
  const filled = (extra) => load(treeOf(compaction), KEYS, (i) => ({ id: scattered(i), ...extra }))

  test.each([
    ['ascending', (i) => i],
    ['descending', (i) => KEYS - i],
  ])('a load in %s order is only moved, straight to the last level', (_, idOf) => {
    const tree = load(treeOf(compaction), KEYS, (i) => ({ id: idOf(i) }))
    expect(tree.compactedBytes).toBe(0)
    expect(tree.version.levels.slice(1, LAST_LEVEL).flat()).toEqual([])
    expect(tree.version.levels[0].length).toBeLessThan(4)
  })

  test('deleting everything gives all the space back', () => {
    expect(load(filled(), KEYS, (i) => ({ id: scattered(i), isDelete: true })).weight).toBe(0)
  })

  test('deleting half the keys in order gives their space back', () => {
    const tree = load(filled(), KEYS / 2, (id) => ({ id, isDelete: true }))
    expect(tree.weight).toBeLessThan(1.3 * (KEYS / 2) * ENTRY_BYTES)
  })

  test('expired entries go with no further write, at the times announced', () => {
    const tree = load(treeOf(compaction), KEYS, (i) => ({ id: scattered(i), expiresAtMs: 1000 + (i % 50) }))
    for (let dueMs = nextExpiryDueMs(tree.version, 0); dueMs; dueMs = nextExpiryDueMs(tree.version, dueMs)) {
      tree.nowMs = dueMs - 1
      expect(tree.start(true)).toBeUndefined()
      tree.nowMs = dueMs
      tree.run(true)
    }
    expect(tree.weight).toBe(0)
  })

  test('versions kept for a snapshot go when it closes', () => {
    const tree = filled()
    tree.snapshots = [tree.sequence]
    load(tree, KEYS, (i) => ({ id: scattered(i), isDelete: true }))
    expect(tree.weight).toBeGreaterThan(KEYS * ENTRY_BYTES)
    tree.snapshots = []
    tree.run(true)
    expect(tree.weight).toBe(0)
  })

  test.each([
    ['large', { valueLogBytes: LARGE_VALUE_BYTES }],
    ['small', {}],
  ])('large values overwritten by %s ones are let go', (_, extra) => {
    const random = randomFrom(3)
    const tree = load(treeOf(compaction, 20_000), 1000, (id) => ({ id, valueLogBytes: LARGE_VALUE_BYTES }), 30)
    load(tree, 1500, () => ({ id: random(1000), ...extra }), 30)
    const newest = new Map(tree.tables.toReversed().flatMap((table) => table.content.map((entry) => [entry.id, entry])))
    const live = [...newest.values()].filter((entry) => entry.valueLogBytes).length
    expect(tree.weight).toBeLessThan(1.25 * live * (LARGE_VALUE_BYTES + ENTRY_BYTES))
  })

  test('single writes and deletes rewrite little of a large database', () => {
    const random = randomFrom(5)
    const tree = filled()
    for (let i = 0; i < 30; i++) {
      const before = tree.compactedBytes
      load(tree, 1, () => ({ id: random(KEYS), isDelete: i % 2 === 0 }))
      expect(tree.compactedBytes - before).toBeLessThan(tree.options.memtableBytes)
    }
  })

  test('a thousand flushes of one entry leave few tables', () => {
    const tree = treeOf(compaction)
    for (let id = 0; id < 1000; id++) load(tree, 1, () => ({ id }))
    expect(tree.tables.length).toBeLessThan(100)
  })

  test('takes over the level 0 that the manual strategy left', () => {
    const tree = load(treeOf('manual', 20), KEYS, (i) => ({ id: scattered(i) }))
    expect(tree.version.levels[0]).toHaveLength(KEYS / 20)
    const before = tree.read(Infinity)
    tree.options.compaction = compaction
    tree.run(false)
    tree.check()
    expect(tree.version.levels[0].length).toBeLessThan(5)
    expect(tree.read(Infinity)).toEqual(before)
  })
})
