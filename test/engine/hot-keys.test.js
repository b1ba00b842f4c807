// Work is counted in the operands that reach the operator, and memory in the kernel's pages.
import { describe, expect, test } from 'vitest'
import { counter } from '../../src/index.ts'
import { openRig } from '../support/engine.js'

const MILLION = 1_000_000

/** Adds numbers, and counts what it is given. */
function countingSum({ combines }) {
  const work = { operands: 0, longestCall: 0 }
  const fullMerge = (_key, existing = 0, operands) => {
    work.operands += operands.length
    work.longestCall = Math.max(work.longestCall, operands.length)
    return operands.reduce((sum, operand) => sum + operand, existing)
  }
  const partialMerge = (_key, left, right) => {
    work.operands++
    return left + right
  }
  return { work, mergeOperator: { name: 'sum', fullMerge, ...(combines && { partialMerge }) } }
}

const openWith = (mergeOperator, options) => openRig({ mergeOperator, valueEncoding: 'structured', ...options })

async function addOnes(db, count) {
  const operations = Array(1000).fill({ type: 'merge', key: 'hot', value: 1 })
  for (let added = 0; added < count; added += 1000) await db.batch(operations)
}

describe.each([
  ['combines operands', true, 12 * 2 ** 20],
  // Nothing can be merged before the base is reached, so the whole stack is held until then.
  ['has no partial merge', false, 64 * MILLION],
])('with an operator that %s', (_, combines, mostWasmBytes) => {
  test('a million operands on one key are read and compacted in linear work, within a memory limit', async () => {
    const { work, mergeOperator } = countingSum({ combines })
    const { db } = await openWith(mergeOperator, { memtableBytes: 2 ** 20, cacheBytes: 2 ** 20, compaction: 'manual' })
    // A base in a table keeps the flushes from merging.
    await db.put('hot', 5)
    await db.flush()
    await addOnes(db, MILLION)
    expect(await db.get('hot')).toBe(MILLION + 5)
    expect(await db.values({ reverse: true }).toArray()).toEqual([MILLION + 5])
    await db.compact()
    expect(work.operands).toBeLessThanOrEqual(3.1 * MILLION)
    expect(work.longestCall).toBeLessThan(20_000)
    const { levels, wasmBytes } = await db.stats()
    expect(levels.flatMap(({ tables }) => tables.map(({ entries }) => entries))).toEqual([1])
    expect(wasmBytes).toBeLessThan(mostWasmBytes)
    expect(await db.get('hot')).toBe(MILLION + 5)
  })

  test.each([
    ['one memtable', 2 ** 24, 'leveled'],
    ['many flushes', 2 ** 14, 'leveled'],
    ['many flushes that are not compacted', 2 ** 16, 'manual'],
  ])('a loop of merge and get does not slow down, over %s', async (_, memtableBytes, compaction) => {
    const { work, mergeOperator } = countingSum({ combines })
    const { db } = await openWith(mergeOperator, { memtableBytes, compaction })
    const workByQuarter = []
    for (let i = 1; i <= 8000; i++) {
      await db.merge('hot', 1)
      if ((await db.get('hot')) !== i) expect.fail(`read ${i} is wrong`)
      if (i % 2000 > 0) continue
      workByQuarter.push(work.operands)
      work.operands = 0
    }
    expect(Math.max(...workByQuarter)).toBeLessThan(2000 * 12)
  })
})

test('what a read has merged does not change what an older snapshot or cursor sees', async () => {
  const { db } = await openWith(counter)
  const readers = []
  for (let i = 1; i <= 100; i++) {
    await db.merge('hot', 1)
    readers.push([db.snapshot(), db.values()])
    await db.get('hot', { snapshot: readers[i >> 1]?.[0] })
    await db.get('hot')
  }
  await db.compact()
  for (const [i, [snapshot, cursor]] of readers.entries()) {
    expect([await db.get('hot', { snapshot }), await cursor.toArray()]).toEqual([i + 1, [i + 1]])
  }
})

test('has and keys do not run the operator', async () => {
  const { work, mergeOperator } = countingSum({ combines: true })
  const { db } = await openWith(mergeOperator)
  await addOnes(db, 50_000)
  expect([await db.has('hot'), await db.keys().toArray(), work.operands]).toEqual([true, ['hot'], 0])
})
