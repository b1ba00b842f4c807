// The rows of the race. They run in this order on one database, so the first leaves the records that the next read.
import { coreNote, noise, randomBelow, times } from '../page/samples.ts'
import type { Pair, Store } from './contenders.ts'

export interface Heat {
  title: string
  detail: string
  /** Whether the clock starts before the database is opened. */
  timesOpening?: boolean
  /** The timed work. A heat that reads gives what it read; one that writes is read back after a reopen. */
  run(store: Store): Promise<Pair[]> | Promise<void>
  expected: Pair[]
}

const RECORD_COUNT = 10_000
const BATCH_SIZE = 1000

function records(prefix: string, count: number): Pair[] {
  return times(count, (id) => [`${prefix}:${String(id).padStart(5, '0')}`, { id, note: coreNote(), seen: id % 2 > 0 }])
}

function shuffled<T>(items: T[]): T[] {
  const ranked = items.map((item) => ({ item, rank: Math.random() }))
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item)
}

async function readEach(store: Store, wanted: Pair[]): Promise<Pair[]> {
  const found: Pair[] = []
  for (const [key] of wanted) found.push([key, await store.get(key)])
  return found
}

async function putEach(store: Store, pairs: Pair[]): Promise<void> {
  for (const [key, value] of pairs) await store.put(key, value)
}

/** Makes the data once, so that both stores are given the very same. */
export function makeHeats(): Heat[] {
  const loaded = records('record', RECORD_COUNT)
  const unsorted = shuffled(loaded)
  const batches = times(RECORD_COUNT / BATCH_SIZE, (i) => unsorted.slice(i * BATCH_SIZE, (i + 1) * BATCH_SIZE))
  const sampled = times(1000, () => loaded[randomBelow(RECORD_COUNT)])
  const burst = records('burst', 1000)
  const single = records('single', 200)
  const photos = times(8, (i): Pair => [`photo:${i}`, noise(1_000_000)])
  return [
    {
      title: 'Load 10,000 records',
      detail: 'in batches of 1,000, in no order',
      expected: loaded,
      async run(store) {
        for (const batch of batches) await store.putMany(batch)
      },
    },
    { title: 'Read them all', detail: 'in key order', expected: loaded, run: (store) => store.entries() },
    {
      title: 'Read 1,000 at random',
      detail: 'each awaited before the next',
      expected: sampled,
      run: (store) => readEach(store, sampled),
    },
    {
      title: 'Open, and read one',
      detail: 'what an app pays at every start',
      timesOpening: true,
      expected: sampled.slice(0, 1),
      run: (store) => readEach(store, sampled.slice(0, 1)),
    },
    {
      title: 'Write 1,000 at once',
      detail: 'separate calls, awaited together',
      expected: burst,
      async run(store) {
        await Promise.all(burst.map(([key, value]) => store.put(key, value)))
      },
    },
    {
      title: 'Count 1,000 events',
      detail: 'atomic increments of 10 keys, awaited together',
      expected: times(10, (i) => [`count:${i}`, 100]),
      async run(store) {
        await Promise.all(times(1000, (i) => store.increment(`count:${i % 10}`)))
      },
    },
    {
      title: 'Write 200 in turn',
      detail: 'each awaited before the next',
      expected: single,
      run: (store) => putEach(store, single),
    },
    {
      title: 'Write 8 large values',
      detail: '1 MB each, that do not compress',
      expected: photos,
      run: (store) => putEach(store, photos),
    },
  ]
}
