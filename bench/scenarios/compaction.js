import { expect } from '../inputs/dataset.js'
import { seeded, shuffle } from '../inputs/random.js'
import { EntryStream } from '../inputs/stream.js'
import { elapsedMs, expectCount, perSecond, spotCheck, totalWritten, writeAll } from './measure.js'

const WRITE_BUFFER_BYTES = 40_000_000
const OVERWRITES_PER_ENTRY = 5

const tablesOf = (stats) => stats.levels.flatMap((level) => level.tables)

/** Merges the overlapping tables of a random load into one sorted run, on one thread. */
export async function manualCompaction({ contender, count, scale, compression, record }) {
  const memtableBytes = Math.round(WRITE_BUFFER_BYTES * scale)
  if (contender.timeCompaction) {
    record('rate', perSecond(count, await contender.timeCompaction({ count, compression, memtableBytes })))
    return
  }
  const stream = new EntryStream()
  const store = await contender.open({ compaction: 'manual', workers: 0, compression, memtableBytes })
  await writeAll(store, stream.batches(count, shuffle(count)))
  await store.settle()
  const inputs = new Set(tablesOf(await store.stats()).map((table) => table.id))
  const ms = await elapsedMs(() => store.db.compact())
  const rewritten = tablesOf(await store.stats()).every((table) => !inputs.has(table.id))
  expect(inputs.size > 1 && rewritten, 'the compaction did not merge every table')
  await expectCount(store, count)
  await spotCheck(store, stream, count)
  record('rate', perSecond(count, ms))
  await store.close()
}

export async function overwrites({ contender, count, compaction, wants, record }) {
  const stream = new EntryStream()
  const below = seeded(21)
  const store = await contender.open({ compaction })
  await writeAll(store, stream.batches(count, shuffle(count)))
  await writeAll(
    store,
    stream.batches(count * OVERWRITES_PER_ENTRY, () => below(count)),
  )
  await store.settle()
  const settled = await store.stats()
  await spotCheck(store, stream, count)
  record('written', totalWritten(settled))
  if (wants('space')) {
    await store.db.compact()
    await expectCount(store, count)
    record('space', settled.storedBytes / (await store.stats()).storedBytes)
  }
  await store.close()
}

export async function orderedLoad({ contender, count, record }) {
  const stream = new EntryStream()
  const store = await contender.open({})
  await writeAll(
    store,
    stream.batches(count, (position) => position),
  )
  await store.settle()
  const stats = await store.stats()
  await spotCheck(store, stream, count)
  record('rewrites', stats.written.tables / tablesOf(stats).reduce((sum, table) => sum + table.bytes, 0))
  await store.close()
}
