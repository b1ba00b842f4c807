// The rows of the race. They run in this order, and a load leaves the records that the rows after it read.
import { coreNote, noise, randomBelow, times } from '../page/samples.ts'
import type { Pair, Settings, Store } from './contenders.ts'

export interface Heat extends Partial<Settings> {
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
const INDEXED_COUNT = 5000
const SITE_COUNT = 50

function records(prefix: string, count: number): Pair[] {
  return times(count, (id) => [
    `${prefix}:${String(id).padStart(5, '0')}`,
    { id, note: coreNote(), site: id % SITE_COUNT },
  ])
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

/** The work of loading `pairs` in batches, in no order. */
function loading(pairs: Pair[]): Heat['run'] {
  const unsorted = shuffled(pairs)
  const batches = times(pairs.length / BATCH_SIZE, (i) => unsorted.slice(i * BATCH_SIZE, (i + 1) * BATCH_SIZE))
  return async (store) => {
    for (const batch of batches) await store.putMany(batch)
  }
}

/** Makes the data once, so that all stores are given the very same. */
export function makeHeats(): Heat[] {
  const loaded = records('record', RECORD_COUNT)
  const indexed = records('indexed', INDEXED_COUNT)
  const sites = shuffled(times(SITE_COUNT, (site) => site)).slice(0, 20)
  const sampled = times(1000, () => loaded[randomBelow(RECORD_COUNT)])
  const burst = records('burst', 1000)
  const single = records('single', 200)
  const strict = records('strict', 50)
  const photos = times(8, (i): Pair => [`photo:${i}`, noise(1_000_000)])
  return [
    {
      title: 'Load 10,000 records',
      detail: 'in batches of 1,000, in no order',
      expected: loaded,
      run: loading(loaded),
    },
    { title: 'Read them all', detail: 'in key order', expected: loaded, run: (store) => store.entries() },
    {
      title: 'Read 1,000 at random',
      detail: 'each awaited before the next',
      expected: sampled,
      run: (store) => readEach(store, sampled),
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
      title: 'Load 5,000 with an index',
      detail: 'on one field; idb-keyval has no indexes',
      isIndexed: true,
      expected: indexed,
      run: loading(indexed),
    },
    {
      title: 'Query the index 20 times',
      detail: '100 records each, awaited in turn',
      isIndexed: true,
      expected: sites.flatMap((site) => indexed.filter((_, id) => id % SITE_COUNT === site)),
      async run(store) {
        const found: Pair[] = []
        for (const site of sites) found.push(...(await store.entriesAt(site)))
        return found
      },
    },
    {
      title: 'Open, and read one',
      detail: 'what an app pays at every start',
      timesOpening: true,
      expected: sampled.slice(0, 1),
      run: (store) => readEach(store, sampled.slice(0, 1)),
    },
    {
      title: 'First 20 reads',
      detail: 'just after opening, with nothing cached',
      expected: sampled.slice(0, 20),
      run: (store) => readEach(store, sampled.slice(0, 20)),
    },
    {
      title: 'Write 200 in turn',
      detail: 'each awaited before the next',
      expected: single,
      run: (store) => putEach(store, single),
    },
    {
      title: 'Write 50 strictly',
      detail: 'each synced to the disk before the next',
      durability: 'strict',
      expected: strict,
      run: (store) => putEach(store, strict),
    },
    {
      title: 'Write 8 large values',
      detail: '1 MB each, that do not compress',
      expected: photos,
      run: (store) => putEach(store, photos),
    },
  ]
}
