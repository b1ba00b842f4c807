import { expect } from '../inputs/dataset.js'
import { elapsedMs, sleep, times } from '../scenarios/measure.js'
import { keyOf, perCall, VALUE, writeMany } from './support.js'

const CALLS = 2000

const increment = (count = 0) => count + 1

/** The milliseconds for each of `count` calls that are made at once. */
const perCallAtOnce = async (count, call) =>
  (await elapsedMs(() => Promise.all(times(count, (_, i) => call(i))))) / count

const inTransaction =
  (work, options) =>
  async ({ size, open, varve }) => {
    const db = await open(options?.(varve))
    return db.transaction((tx) => work(tx, size))
  }

const cursor = inTransaction(async (tx, size) => {
  await writeMany(tx, size)
  return perCall(CALLS, async (i) => {
    const [key] = await tx.keys({ gte: keyOf(i % size), limit: 1 }).toArray()
    expect(key === keyOf(i % size), 'the first key of a cursor')
  })
})

const merges = inTransaction(
  (tx, size) =>
    perCall(size, async (i) => {
      await tx.merge('count', 1)
      expect((await tx.get('count')) === i + 1, 'the sum of the operands')
    }),
  ({ counter }) => ({ mergeOperator: counter }),
)

const queue = inTransaction(async (tx, size) => {
  await writeMany(tx, size)
  return perCall(size, async (i) => {
    const [key] = await tx.keys({ limit: 1 }).toArray()
    expect(key === keyOf(i), 'the head of the queue')
    await tx.delete(key)
  })
})

async function commit({ size, open }) {
  const db = await open()
  await writeMany(db, size, { ttl: 1e9 })
  const keys = times(size, (_, i) => keyOf(i))
  const commitMs = []
  for (let run = 0; run < 9; run++) {
    const startMs = await db.transaction(async (tx) => {
      await tx.getMany(keys)
      await tx.put('result', run)
      await db.put('unrelated', run)
      return performance.now()
    })
    commitMs.push(performance.now() - startMs)
  }
  return commitMs.sort((a, b) => a - b)[4]
}

const conflicting = (keyFor, pause) =>
  async function run({ size, open }) {
    const db = await open()
    const ms = await perCallAtOnce(size, (i) =>
      db.transaction(async (tx) => {
        const count = await tx.get(keyFor(i))
        await pause?.()
        await tx.put(keyFor(i), increment(count))
      }),
    )
    expect((await db.values().toArray()).reduce((sum, count) => sum + count) === size, 'the number of increments')
    return ms
  }

const strict =
  (write) =>
  async ({ size, open }) => {
    const db = await open({ durability: 'strict' })
    const ms = await perCallAtOnce(size, (i) => write(db, keyOf(i)))
    expect((await db.keys().toArray()).length === size, 'the number of keys')
    return ms
  }

const watched =
  (measure) =>
  async ({ size, open }) => {
    const db = await open()
    const watch = (i) => db.watch({ prefix: `${keyOf(i)}/` }, () => expect(false, 'an untouched watcher was called'))
    return measure(
      db,
      watch,
      times(size, (_, i) => watch(i)),
    )
  }

const batches = watched((db, _, { length }) => {
  const batch = times(1000, (_, i) => ({ type: 'put', key: keyOf((i * 7919) % length), value: VALUE }))
  return perCall(100, () => db.batch(batch))
})

const rewatch = watched((_, watch, stops) =>
  perCall(10 * CALLS, (call) => {
    const i = (call * 7919) % stops.length
    stops[i]()
    stops[i] = watch(i)
  }),
)

export const TRANSACTIONS = [
  ['tx-cursor', 'one-key cursor in a transaction of N writes', 10_000, cursor],
  ['tx-merge', 'merge and get of one key, N times in a transaction', 5000, merges],
  ['tx-queue', 'taking N items from a queue in one transaction', 3000, queue],
  ['tx-commit', 'commit after N reads and one unrelated put', 10_000, commit],
  [
    'tx-pairs',
    'N transactions that conflict in pairs, each awaiting 20 ms',
    200,
    conflicting(
      (i) => keyOf(i >> 1),
      () => sleep(20),
    ),
  ],
  ['tx-hot-key', 'N transactions on one key at once', 500, conflicting(() => 'count')],
  ['strict-updates', 'N strict updates at once', 2000, strict((db, key) => db.update(key, increment))],
  [
    'strict-tx',
    'N strict transactions at once',
    2000,
    strict((db, key) => db.transaction((tx) => tx.update(key, increment))),
  ],
  ['watched-batch', 'batch of 1,000 beside N watchers of other keys', 1000, batches],
  ['rewatch', 'stopping and starting one of N watchers', 1000, rewatch],
]
