// The same random calls on idb-keyval and on Varve. Most are not awaited, so their order is tested too.
import fc from 'fast-check'
import * as real from 'idb-keyval'
import * as varve from '../../../src/addons/keyval/index.ts'
import { BAD_KEYS, KEYS, RANGES, UNCLONEABLE, VALUES } from './samples.js'
import { outcomeOf } from './show.js'

const oneOf = (list) => fc.nat().map((index) => () => list().at(index % list().length))
const list = (item) => fc.array(item, { maxLength: 5 }).map((items) => () => items.map((make) => make()))
const mostly = (usual, rare) => fc.oneof({ arbitrary: usual, weight: 9 }, { arbitrary: rare, weight: 1 })
const pair = (...parts) => fc.tuple(...parts).map((makers) => () => makers.map((make) => make()))

const goodKey = fc.oneof(
  oneOf(KEYS),
  oneOf(() => ['a', 1]),
)
const key = mostly(goodKey, oneOf(BAD_KEYS))
const query = mostly(key, oneOf(RANGES))
const goodValue = fc.constantFrom(...Object.values(VALUES).filter((make) => make !== VALUES.deep))
const value = mostly(goodValue, fc.constantFrom(...Object.values(UNCLONEABLE)))
const updater = fc.oneof(
  value.map((make) => () => () => make()),
  goodValue.map((make) => () => (old) => [old, make()]),
  fc.constant(() => (old) => (typeof old === 'number' ? old + 1 : 0)),
  fc.constant(() => () => JSON.parse('{')),
)
// Only the first item may be bad: idb-keyval keeps the items before a bad one, and Varve keeps none.
const firstThen = (first, rest) => pair(first, list(rest)).map((make) => () => [make()[0], ...make()[1]])

const CALLS = [
  ['get', 4, query],
  ['getMany', 2, list(query)],
  // Not both bad at once: browsers differ in which they report.
  ['set', 4, goodKey, value],
  ['set', 4, key, goodValue],
  ['setMany', 3, firstThen(pair(key, goodValue), pair(goodKey, goodValue))],
  ['update', 4, key, updater],
  ['del', 3, query],
  ['delMany', 2, firstThen(key, mostly(goodKey, oneOf(RANGES)))],
  ['clear', 1],
  ['keys', 1],
  ['values', 1],
  ['entries', 1],
]
const call = fc.record({
  what: fc.oneof(
    ...CALLS.map(([name, weight, ...given]) => ({ weight, arbitrary: fc.tuple(fc.constant(name), pair(...given)) })),
  ),
  storeIndex: fc.nat(2),
  isAwaited: fc.nat(5).map((roll) => roll === 0),
})

async function play(library, calls, name) {
  const other = library.createStore(`${name} other`, 'store')
  const stores = [undefined, undefined, other]
  const outcomes = []
  for (const { what, storeIndex, isAwaited } of calls) {
    outcomes.push(outcomeOf(library[what[0]](...what[1](), stores[storeIndex])))
    if (isAwaited) await outcomes.at(-1)
  }
  return Promise.all([...outcomes, ...stores.map((store) => outcomeOf(library.entries(store)))])
}

export async function compareHistories(seed, callCount) {
  const calls = fc.sample(call, { seed, numRuns: callCount, unbiased: true })
  const [theirs, ours] = await Promise.all([play(real, calls, seed), play(varve, calls, seed)])
  const differences = theirs.flatMap((expected, i) =>
    expected === ours[i] ? [] : [{ index: i, name: calls[i]?.what[0], expected, found: ours[i] }],
  )
  const rejections = [...new Set(theirs.filter((outcome) => outcome.startsWith('rejects')))].sort()
  return { differences: differences.slice(0, 3), rejections, distinctOutcomes: new Set(theirs).size }
}
