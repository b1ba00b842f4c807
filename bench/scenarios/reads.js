import { expect } from '../inputs/dataset.js'
import { absentKey, storedKey } from '../inputs/entries.js'
import { seeded } from '../inputs/random.js'
import { throughput, times } from './measure.js'

export const FIRST_GETS = 200
const RANGE_ENTRIES = 50

export async function getAwaited(store, keys) {
  const values = new Array(keys.length)
  for (let at = 0; at < keys.length; at++) values[at] = await store.get(keys[at])
  return values
}

function getFastest(store, keys) {
  return store.getSync ? keys.map((key) => store.getSync(key)) : getAwaited(store, keys)
}

function checkValues(data, { ranks, keys }, values) {
  for (let at = 0; at < ranks.length; at++) data.expectValue(keys[at], values[at], data.values[ranks[at]])
}

/**
 * Reads a key from every block, and closer ones in a small store, whose values may be large.
 * Stores with no cache of their own get a shorter pass, to warm their code.
 */
export async function fillCache(store, data) {
  const stride = store.hasCache ? Math.min(Math.ceil(data.count / 30_000), 12) : 250
  const ranks = times(Math.ceil(data.count / stride), (_, index) => index * stride)
  const keys = ranks.map(storedKey)
  checkValues(data, { ranks, keys }, await (store.getMany?.(keys) ?? getFastest(store, keys)))
}

export function randomGets(store, data, ms, { get = getFastest, lapSize, seed }) {
  const below = seeded(seed)
  return throughput(ms, {
    lapSize,
    make(size) {
      const ranks = times(size, () => below(data.count))
      return { ranks, keys: ranks.map(storedKey) }
    },
    run: ({ keys }) => get(store, keys),
    check: (input, values) => checkValues(data, input, values),
  })
}

export function missingGets(store, data, ms) {
  const below = seeded(11)
  return throughput(ms, {
    make: (size) => times(size, () => absentKey(below(data.count - 1))),
    run: (keys) => getFastest(store, keys),
    check: (_, values) => expect(!values.some((value) => value !== undefined), 'a missing key has a value'),
  })
}

/** Scans everything at least once. */
export function fullScans(store, data, ms) {
  const expected = data.expectedSum([0], data.count)
  return throughput(ms, {
    lapSize: data.count,
    make: () => data.digest(),
    run: (digest) => store.scan(digest.visit),
    check: (digest) => expect(digest.sum === expected, 'the entries of a full scan'),
  })
}

export function shortRanges(store, data, ms) {
  const below = seeded(12)
  return throughput(ms, {
    make(size) {
      const ranks = times(size, () => below(data.count - RANGE_ENTRIES))
      return { ranks, keys: ranks.map(storedKey), digest: data.digest() }
    },
    async run({ keys, digest }) {
      for (const key of keys) await store.range(key, RANGE_ENTRIES, digest.visit)
    },
    check: ({ ranks, digest }) => expect(digest.sum === data.expectedSum(ranks, RANGE_ENTRIES), 'a range'),
  })
}
