// Each step commits its entries with the place that it reached, so a later run, or another tab, goes on from there.
import { checkLongCallOptions } from '../../api/arguments/call-options.ts'
import { internalsOf } from '../../api/internals.ts'
import { invalid } from '../../base/checks.ts'
import { messageOf } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import type { TupleKey } from '../../encoding/tuple.ts'
import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import { copyKey } from './keys.ts'
import { areTaken, beginMigrating, type Progress, progressOf, type SourceName, saveProgress } from './progress.ts'
import type { KeyvalDatabase } from './queue.ts'
import { countEntries, type OldStore, openSource, readEntries } from './source.ts'
import { type UseStore, varveStoreOf } from './stores.ts'
import { encodeValue, finish } from './values.ts'

export interface Migrated {
  /** How many entries this run copied. */
  copied: number
  /** The entries that Varve cannot keep, from this run and earlier ones. They are still in the old store. */
  refused: { key: IDBValidKey; message: string }[]
}

interface Step extends Pick<Progress, 'lastKey' | 'count' | 'refused'> {
  puts: { type: 'put'; key: TupleKey; value: Uint8Array }[]
  bytes: number
}

const STEP_BYTES = 4 * MIB
const FIRST_STEP_COUNT = 16
const MAX_STEP_COUNT = 1024

/**
 * Copies an idb-keyval store, which it leaves as it is. Later calls on the new store wait for it. Run it at every
 * start: it goes on where it was interrupted, never undoes a newer write, and does nothing once it has finished.
 *
 * `from` is one of idb-keyval's stores, or else one of Varve's, which stands for the old store of the same names and
 * is then the default for `to`. Otherwise `to` must be given.
 */
export async function migrate(from?: UseStore, to?: UseStore, options?: LongCallOptions): Promise<Migrated> {
  const checked = checkLongCallOptions(options)
  const namesake = varveStoreOf(from)
  const target = to === undefined ? namesake : varveStoreOf(to)
  if (!target) throw invalid('migrate(from, to) needs a store to migrate to, from createStore() of varve/keyval.')
  const origin: UseStore | SourceName = namesake ? [namesake.dbName, namesake.storeName] : (from as UseStore)
  const migrated = await target.queue.run('alone', async (db) => {
    const known = Array.isArray(origin) ? await progressOf(db, origin) : undefined
    if (known?.isDone) return { copied: 0, refused: known.refused }
    await beginMigrating(db)
    const source = await openSource(origin)
    return copy(source, db, checked).finally(source.close)
  })
  // Outside the queue, since a report may itself call the store.
  await checked.progressEnded()
  return migrated
}

async function copy(source: OldStore, db: KeyvalDatabase, { signal, onProgress }: LongCallOptions): Promise<Migrated> {
  const total = await countEntries(source)
  let copied = 0
  for (let maxCount = FIRST_STEP_COUNT; ; ) {
    signal?.throwIfAborted()
    const before = await progressOf(db, source.name)
    const step = await encodeStep(db, before.isDone ? [] : await readEntries(source, before.lastKey, maxCount))
    const outcome = await commitStep(db, source.name, before, step)
    copied += outcome.copied
    const { count, isDone, refused } = outcome.progress
    if (isDone) return { copied, refused }
    onProgress?.({ done: count, total: Math.max(count, total) })
    const fitCount = Math.ceil((step.count * STEP_BYTES) / (step.bytes + 1))
    maxCount = Math.max(1, Math.min(fitCount, 4 * maxCount, MAX_STEP_COUNT))
  }
}

/** Takes entries until it has enough bytes. */
async function encodeStep(db: KeyvalDatabase, entries: [IDBValidKey, unknown][]): Promise<Step> {
  const { codec } = internalsOf(db)
  const step: Step = { puts: [], refused: [], count: 0, bytes: 0 }
  for (const [key, value] of entries) {
    if (step.bytes >= STEP_BYTES) break
    step.lastKey = key
    step.count++
    try {
      const put = { type: 'put', key: copyKey(key), value: await finish(encodeValue(value)) } as const
      step.bytes += codec.storedKey(put.key).length + put.value.length
      step.puts.push(put)
    } catch (error) {
      step.refused.push({ key, message: messageOf(error) })
    }
  }
  return step
}

function commitStep(db: KeyvalDatabase, source: SourceName, before: Progress, step: Step) {
  return db.transaction(async (tx) => {
    const now = await progressOf(tx, source)
    // Another tab has taken this step.
    if (now.count !== before.count || now.isDone !== before.isDone) return { copied: 0, progress: now }
    const keys = step.puts.map(({ key }) => key)
    const taken = await areTaken(tx, keys)
    const puts = step.puts.filter((_, i) => !taken[i])
    await tx.batch(puts)
    const progress = {
      lastKey: step.lastKey,
      count: now.count + step.count,
      isDone: step.count === 0,
      refused: [...now.refused, ...step.refused],
    }
    await saveProgress(tx, source, progress)
    return { copied: puts.length, progress }
  })
}
