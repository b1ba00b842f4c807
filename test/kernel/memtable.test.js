import { describe, expect, test } from 'vitest'
import { ByteWriter } from '../../src/base/byte-writer.ts'
import { ALL_KEYS, NO_BYTES } from '../../src/base/bytes.ts'
import { PUT } from '../../src/base/entry.ts'
import { ABSENT, DONE, FOUND, REVERSE } from '../../src/kernel/constants.ts'
import { DbIterator, LATEST } from '../../src/kernel/db-iterator.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { MemtableRegion, memtableCost } from '../../src/kernel/memtable.ts'
import { KernelReadState } from '../../src/kernel/read-state.ts'
import { writeOperation } from '../../src/lsm/wal/write-batch.ts'
import { bytesOf, textOf } from '../support/bytes.js'
import { countAllocations } from './support.js'

const COUNT = 40_000
/** What the region adds to its capacity. */
const SPARE_BYTES = 8192

const ORDERS = {
  ascending: (i) => i,
  descending: (i) => COUNT - i,
  'from both ends': (i) => (i % 2 ? i : 2 * COUNT - i),
  'from the middle': (i) => COUNT + (i % 2 ? i : -i),
  'in interleaved passes': (i) => (i % 1000) * 40 + Math.floor(i / 1000),
  scattered: (i) => (i * 7919) % 100_003,
  'on a few keys': (i) => i % 3,
}

function puts(keys, value = NO_BYTES) {
  const out = new ByteWriter()
  for (const key of keys) writeOperation(out, PUT, bytesOf(key), value)
  return out.view()
}

function keysOf({ count, keys, ends }) {
  const text = textOf(keys)
  return Array.from({ length: count }, (_, i) => text.slice(ends[2 * i - 2] ?? 0, ends[2 * i]))
}

function startScan(kernel, region, flags, sequence = LATEST) {
  const iterator = new DbIterator(new KernelReadState(kernel, { memtables: [region] }), flags, sequence, 0)
  iterator.seek(ALL_KEYS.start, ALL_KEYS.end)
  return iterator
}

function readOn(iterator, wanted, afterBatch) {
  const keys = []
  for (let done = false; !done; afterBatch?.()) {
    done = iterator.run(wanted) === DONE
    keys.push(...keysOf(iterator.drain(done)))
  }
  return keys
}

describe.each(['', 'the same first sixteen bytes'])('with keys that open with "%s"', (prefix) => {
  test.each(Object.keys(ORDERS))('entries written %s stay within their bound and come back sorted', async (order) => {
    const kernel = await startKernel()
    const keys = Array.from({ length: COUNT }, (_, i) => prefix + (1e6 + ORDERS[order](i)))
    const region = new MemtableRegion(kernel, memtableCost(puts(keys).length, COUNT))
    let cost = 0
    for (let from = 0, to = 1; from < COUNT; from = to, to = Math.ceil(to * 1.1)) {
      const batch = keys.slice(from, to)
      region.apply(puts(batch), from + 1)
      cost += memtableCost(puts(batch).length, batch.length)
      expect(kernel.calls.memtableEnd(region.address) - region.address).toBeLessThanOrEqual(cost + SPARE_BYTES)
    }
    const sorted = [...new Set(keys)].sort().join()
    expect(readOn(startScan(kernel, region, 0), 1000).join()).toBe(sorted)
    expect(
      readOn(startScan(kernel, region, REVERSE), 1000)
        .reverse()
        .join(),
    ).toBe(sorted)
  })
})

test.each([0, REVERSE])('a scan with flags %i keeps its place while writes split the nodes under it', async (flags) => {
  const kernel = await startKernel()
  const region = new MemtableRegion(kernel, 2 ** 22)
  const keys = Array.from({ length: 500 }, (_, i) => `k${1000 + i}`)
  region.apply(puts(keys), 1)
  let sequence = keys.length
  const read = readOn(startScan(kernel, region, flags, sequence), 1, () => {
    const near = Array.from({ length: 20 }, (_, i) => keys[(sequence * 31 + i * 25) % 500] + (i % 2 ? sequence : ''))
    region.apply(puts(near), sequence + 1)
    sequence += near.length
  })
  expect(read).toEqual(flags ? keys.toReversed() : keys)
})

test('a lookup finds the version at or before its sequence, and allocates nothing that stays', async () => {
  const kernel = await startKernel()
  const region = new MemtableRegion(kernel, 4096)
  for (const sequence of [3, 6]) region.apply(puts(['k'], bytesOf(`v${sequence}`)), sequence)
  const state = new KernelReadState(kernel, { memtables: [region] })
  const read = (key, sequence) => {
    const status = state.lookup(bytesOf(key), sequence, 0)
    return status === FOUND ? textOf(state.found) : status
  }
  expect(read('k\0', 9)).toBe(ABSENT)
  const before = countAllocations(kernel)
  expect([2, 3, 5, 6, LATEST].map((sequence) => read('k', sequence))).toEqual([ABSENT, 'v3', 'v3', 'v6', 'v6'])
  expect(countAllocations(kernel)).toBe(before)
})
