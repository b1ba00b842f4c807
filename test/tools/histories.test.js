// VARVE_TOOLS_RUNS sets how many histories run.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { append, memoryStorage, open, repair, restore } from '../../src/index.ts'
import { TINY } from '../support/api.js'
import { contentsAt, contentsOf } from './support.js'

const key = fc.constantFrom('', ...'abcdefghijkl')
const value = fc.constantFrom('x', 'yz', 'large'.repeat(20))
const expiry = fc.constantFrom({}, {}, {}, { ttl: 5 }, { ttl: 50 })
const weighted = (weight, name, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...parts) })
const step = fc.oneof(
  weighted(8, 'put', key, value, expiry),
  weighted(10, 'merge', key, value, expiry),
  weighted(3, 'delete', key),
  weighted(2, 'clear', fc.record({ gte: key, lte: key })),
  weighted(1, 'compact', fc.record({ gte: key })),
  ...['flush', 'flush', 'snapshot', 'tick', 'tick'].map((name) => weighted(1, name)),
)
const history = fc.array(step, { minLength: 40, maxLength: 160, size: 'max' })
const read = (db) => contentsOf(db, { '': db })

test('after any history, verify passes, and a backup and a repair give what the database gives', async () => {
  const check = async (steps, compaction) => {
    let nowMs = 0
    const options = { ...TINY, compaction, mergeOperator: append, valueLogThreshold: 80, now: () => nowMs }
    const [original, restored, repaired] = [memoryStorage(), memoryStorage(), memoryStorage()]
    const db = await open(original, options)
    for (const [name, ...given] of steps) {
      if (name === 'tick') nowMs += 3
      else await db[name](...given)
    }
    expect((await db.verify()).problems).toEqual([])
    await restore(restored, db.backup())
    await db.close()
    expect(await repair(original, repaired)).toEqual({ problems: [] })
    for (const laterMs of [0, 20]) {
      nowMs += laterMs
      const expected = await contentsAt(original, options, read)
      for (const copy of [restored, repaired]) expect(await contentsAt(copy, options, read)).toEqual(expected)
    }
  }
  const property = fc.asyncProperty(history, fc.constantFrom('leveled', 'tiered', 'manual'), check)
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.VARVE_TOOLS_RUNS ?? 10) })
})
