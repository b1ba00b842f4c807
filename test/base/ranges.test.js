import fc from 'fast-check'
import { expect, test } from 'vitest'
import { PackedRanges } from '../../src/base/ranges/packed-ranges.ts'
import { RangeLock } from '../../src/base/ranges/range-lock.ts'
import {
  coarsen,
  edgesOf,
  findOverlap,
  rangeSetOf,
  rangeSetOfEdges,
  setsOverlap,
} from '../../src/base/ranges/range-set.ts'
import { overlapping, rangeAt, withEntry, withoutEntry } from '../../src/base/ranges/range-tree.ts'
import { nextTurn } from '../support/api.js'

const KEYS = [...'abcdefghijklmnopqrstuvwxyz']
const range = fc
  .tuple(fc.nat(24), fc.integer({ min: 1, max: 4 }))
  .map(([at, length]) => ({ start: KEYS[at], end: KEYS[Math.min(at + length, 25)] }))
const ranges = fc.array(range, { maxLength: 8 })
const meet = (a, b) => a.start < b.end && b.start < a.end
const anyMeet = (some, others) => some.some((a) => others.some((b) => meet(a, b)))
const SEEDED = { seed: 1, numRuns: 300 }

test('a tree finds the entries that overlap a range, and an old root keeps its own', () => {
  const property = fc.property(fc.array(range, { size: 'medium' }), range, (added, query) => {
    const entries = added.map((each, id) => ({ ...each, id }))
    const whole = entries.reduce(withEntry, undefined)
    const odd = entries
      .filter(({ id }) => id % 2 === 0)
      .reduce((tree, { start, id }) => withoutEntry(tree, start, id), whole)
    const expected = entries.filter((entry) => meet(entry, query)).sort((a, b) => a.start.localeCompare(b.start))
    expect([overlapping(whole, query), overlapping(odd, query)]).toEqual([
      expected,
      expected.filter(({ id }) => id % 2),
    ])
  })
  fc.assert(property, SEEDED)
})

test('packed ranges hold exactly the keys of their ranges', () => {
  const key = fc.string({ unit: fc.constantFrom('\0', 'a', '\xff'), maxLength: 3 })
  const property = fc.property(fc.array(fc.tuple(key, key)), key, (pairs, wanted) => {
    const some = pairs.filter(([start, end]) => start < end).map(([start, end]) => ({ start, end }))
    const packed = new PackedRanges(some.sort((a, b) => (a.start < b.start ? -1 : 1)))
    const bytes = Buffer.from(`z${wanted}z`, 'latin1')
    expect(packed.holds(bytes, 1, bytes.length - 1)).toBe(anyMeet(some, [rangeAt(wanted)]))
  })
  fc.assert(property, SEEDED)
})

test('a set holds exactly the keys of its ranges', () => {
  const property = fc.property(ranges, ranges, (some, others) => {
    const set = rangeSetOf(some)
    const keysIn = (each) => KEYS.filter((key) => findOverlap(each, rangeAt(key)))
    const expected = KEYS.filter((key) => anyMeet(some, [rangeAt(key)]))
    expect([keysIn(set), keysIn(rangeSetOfEdges(edgesOf(set)))]).toEqual([expected, expected])
    expect(keysIn(rangeSetOf(coarsen(set, 2)))).toEqual(expect.arrayContaining(expected))
    expect(setsOverlap(set, rangeSetOf(others))).toBe(anyMeet(some, others))
  })
  fc.assert(property, SEEDED)
})

test('a lock grants every claim, and none before an earlier one that conflicts has ended', async () => {
  const few = fc.array(range, { maxLength: 2 })
  const property = fc.asyncProperty(fc.array(fc.record({ reads: few, writes: few })), async (footprints) => {
    const lock = new RangeLock({ setTimer: () => () => {} })
    const open = new Set(footprints)
    const hold = async (footprint, index) => {
      const claim = await lock.acquire(footprint, 1000)
      for (const { reads, writes } of footprints.slice(0, index).filter((earlier) => open.has(earlier))) {
        expect(anyMeet(writes, [...footprint.reads, ...footprint.writes]) || anyMeet(reads, footprint.writes)).toBe(
          false,
        )
      }
      expect(lock.holdersOver(footprint.reads).includes(claim)).toBe(footprint.reads.length > 0)
      await nextTurn()
      open.delete(footprint)
      claim.release()
    }
    await Promise.all(footprints.map(hold))
    expect(lock.holdersOver([{ start: 'a', end: 'z' }])).toEqual([])
  })
  await fc.assert(property, SEEDED)
})
