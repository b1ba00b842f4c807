// Random histories, as plain data. Any sublist of a history is a history too, which is what lets one shrink.
import { randomFrom } from '../../support/random.js'

/** The first is the default keyspace. The last may be left undeclared by an open, and then be dropped. */
export const KEYSPACES = ['', 'log', 'side']

const ODD_KEYS = ['', '\0', 'k', 'k\0', 'k1\0', 'é', '\uffff', 'z'.repeat(300)]
// Past 16 bytes, a comparison cannot be settled by the abbreviated keys.
const PREFIXES = ['k', 'k', 'a-prefix-of-more-than-16-bytes/']

/** How often each kind of step comes. */
const WEIGHTS = {
  put: 220,
  merge: 170,
  delete: 50,
  batch: 90,
  update: 10,
  clear: 8,
  sharedCommit: 6,
  transaction: 6,
  readTransaction: 3,
  get: 150,
  getMany: 15,
  scan: 30,
  openCursor: 12,
  advanceCursor: 80,
  seekCursor: 25,
  openSnapshot: 10,
  closeSnapshot: 12,
  tick: 25,
  flush: 10,
  settle: 4,
  compact: 2,
  collectGarbage: 1,
  reopen: 4,
}
const READS = ['get', 'getMany', 'scan']
const DECK = Object.entries(WEIGHTS).flatMap(([type, weight]) => Array(weight).fill(type))

/**
 * With `large`, there are enough bytes to start workers, and only operators that a worker can run. With `crowded`,
 * a few keys get thousands of operands at a time, and range tombstones pile up.
 */
export function makeHistory(seed, stepCount, { large = false, crowded = false } = {}) {
  const below = randomFrom(seed)
  const pick = (...choices) => choices[below(choices.length)]
  const keyCount = large ? 2000 : pick(12, 150, 1500)
  let written = 0
  let inOrder = 0

  const anyKey = () => (below(40) ? pick(...PREFIXES) + below(below(4) ? keyCount : 4) : pick(...ODD_KEYS))
  const space = () => pick('', '', '', 'log', 'side')
  const noise = (length) => Array.from({ length }, () => String.fromCharCode(97 + below(26))).join('')
  const filler = noise(large ? 40_000 : 400)
  const text = () => {
    const length = large ? below(20_000) : below(5) ? below(8) : below(200)
    const start = below(filler.length - length)
    return below(30) ? `${++written}${filler.slice(start, start + length)};` : ''
  }
  const ttl = () => (below(6) ? undefined : 1 + below(300))
  const write = (type, key = anyKey()) => ({
    type,
    space: space(),
    key,
    ...(type !== 'delete' && { value: (type === 'merge' ? pick('', '', '<') : '') + text(), ttl: ttl() }),
  })
  const burst = () => {
    const [hot, prependShare] = [write('merge', `k${below(4)}`), pick(0, 0, 2, 500)]
    const operand = () => (prependShare && !below(prependShare) ? '<' : '') + noise(1)
    return Array.from({ length: below(6000) }, () => ({ ...hot, value: operand() }))
  }
  const bounds = () => {
    if (!below(5)) return { prefix: anyKey() }
    const [low, high] = [anyKey(), anyKey()].sort()
    return { ...pick({}, { gte: low }, { gt: low }), ...pick({}, { lt: high }, { lte: high }) }
  }
  const read = () => ({ space: space(), snapshot: below(2) ? below(4) : undefined })
  const range = () => ({
    ...read(),
    bounds: bounds(),
    reverse: !below(2),
    part: pick('entries', 'entries', 'values', 'keys'),
  })
  const options = () => ({
    memtableBytes: large ? 2 ** 21 : 1024 << below(5),
    tableBytes: large ? 2 ** 18 : 256 << below(4),
    baseLevelBytes: large ? 2 ** 20 : 512 << below(4),
    blockBytes: 32 << below(6),
    cacheBytes: pick(0, 600, 20_000, 2 ** 20),
    valueLogThreshold: large ? pick(15_000, 2 ** 30) : pick(1, 20, 100, 2 ** 30),
    compaction: pick('leveled', 'leveled', 'leveled', 'tiered', 'tiered', 'manual'),
    compression: pick('lz4', 'snappy', 'none'),
    durability: pick('relaxed', 'relaxed', 'buffered', 'buffered', 'strict'),
    workers: large ? 2 : pick(0, 2),
  })

  const makers = {
    put: () => write('put'),
    merge: () => write('merge'),
    delete: () => write('delete'),
    update: () => write('update'),
    batch() {
      if (crowded && !below(12)) return { writes: burst() }
      const key = pick(anyKey, anyKey, () => `sorted/${String(inOrder++).padStart(6, '0')}`)
      return { writes: Array.from({ length: below(24) }, () => write(pick('put', 'put', 'merge', 'delete'), key())) }
    },
    clear: () => ({
      space: space(),
      bounds: below(crowded ? 50 : 3) ? { prefix: anyKey() + (crowded ? below(10) : '') } : bounds(),
    }),
    sharedCommit() {
      const keys = [anyKey(), anyKey()]
      const types = ['update', 'update', 'update', 'put', 'merge', 'delete']
      const steps = Array.from({ length: below(16) }, () => ({ ...write(pick(...types), pick(...keys)), space: '' }))
      return { steps, watched: [bounds(), bounds()], overlaps: false }
    },
    transaction: () => ({
      steps: stepsOf(['put', 'merge', 'merge', 'delete', 'update', 'batch', 'clear', ...READS]),
      overlaps: false,
    }),
    readTransaction: () => ({
      meanwhile: stepsOf(['put', 'delete', 'tick', 'tick', 'flush']),
      steps: stepsOf(READS),
      overlaps: false,
    }),
    get: () => ({ ...read(), key: anyKey() }),
    getMany: () => ({ ...read(), keys: Array.from({ length: below(20) }, anyKey) }),
    scan: () => ({ ...range(), limit: below(2) ? below(30) : undefined }),
    openCursor: () => ({ ...range(), slot: below(3) }),
    advanceCursor: () => ({ slot: below(3), count: 1 + below(pick(3, 40)) }),
    seekCursor: () => ({ slot: below(3), key: anyKey() }),
    openSnapshot: () => ({ slot: below(4) }),
    closeSnapshot: () => ({ slot: below(4) }),
    tick: () => ({ ms: below(40) }),
    compact: () => ({ bounds: below(2) ? bounds() : undefined }),
    reopen: () => ({ options: options(), side: pick('declared', 'declared', 'undeclared', 'dropped'), large }),
  }
  const step = (type) => ({ type, overlaps: !below(3), ...makers[type]?.() })
  const stepsOf = (types) => Array.from({ length: below(12) }, () => ({ ...step(pick(...types)), snapshot: undefined }))
  const deck = crowded ? [...DECK, ...Array(300).fill('clear')] : DECK
  const first = { ...step('reopen'), side: 'declared' }
  return [first, ...Array.from({ length: stepCount }, () => step(deck[below(deck.length)]))]
}
