// What a store remembers of migrations. A key that is absent may be one that the app has deleted, so while a
// migration is unfinished deletions are noted, in the same commit.
//
//   migration   UNFINISHED                      true
//               ['source', dbName, storeName]   a Progress
//               ['cleared', bounds as pairs]    a Span that was deleted
//   deleted     a key that was deleted          true
import type { TupleKey } from '../../encoding/tuple.ts'
import type { Span, Target } from './keys.ts'
import type { KeyvalDatabase } from './queue.ts'

export type KeyvalTransaction = Parameters<Parameters<KeyvalDatabase['transaction']>[0]>[0]
export type SourceName = [dbName: string, storeName: string]

export interface Progress {
  /** The last key of the source that has been dealt with, and how many have. */
  lastKey?: IDBValidKey
  count: number
  isDone: boolean
  refused: { key: IDBValidKey; message: string }[]
}

const UNFINISHED = ['unfinished']

export function isMigrating(db: KeyvalDatabase): Promise<boolean> {
  return db.keyspace('migration').has(UNFINISHED)
}

export function beginMigrating(db: KeyvalDatabase): Promise<void> {
  return db.keyspace('migration').put(UNFINISHED, true)
}

export function noteDeletion(tx: KeyvalTransaction, target: Target): Promise<void> {
  if ('key' in target) return tx.keyspace('deleted').put(target.key, true)
  return tx.keyspace('migration').put(['cleared', Object.entries(target.span)], target.span)
}

/** For each key, whether the app has written or deleted it. */
export async function areTaken(tx: KeyvalTransaction, keys: TupleKey[]): Promise<boolean[]> {
  const migration = tx.keyspace('migration')
  const cleared = (await migration.values({ prefix: ['cleared'] }).toArray()) as Span[]
  const deleted = await tx.keyspace('deleted').getMany(keys)
  return Promise.all(keys.map((key, i) => !!deleted[i] || cleared.some((span) => covers(span, key)) || tx.has(key)))
}

function covers({ gt, gte, lt, lte }: Span, key: TupleKey): boolean {
  const holds = (bound: TupleKey | undefined, ...orders: number[]) =>
    bound === undefined || orders.includes(indexedDB.cmp(key, bound))
  return holds(gt, 1) && holds(gte, 0, 1) && holds(lt, -1) && holds(lte, -1, 0)
}

export async function progressOf(from: KeyvalDatabase | KeyvalTransaction, source: SourceName): Promise<Progress> {
  const stored = (await from.keyspace('migration').get(['source', ...source])) as Progress | undefined
  return stored ?? { count: 0, isDone: false, refused: [] }
}

/** The notes go once every source is done. */
export async function saveProgress(tx: KeyvalTransaction, source: SourceName, progress: Progress): Promise<void> {
  const migration = tx.keyspace('migration')
  await migration.put(['source', ...source], progress)
  const all = (await migration.values({ prefix: ['source'] }).toArray()) as Progress[]
  if (!all.every(({ isDone }) => isDone)) return migration.put(UNFINISHED, true)
  await migration.delete(UNFINISHED)
  await migration.clear({ prefix: ['cleared'] })
  await tx.keyspace('deleted').clear()
}
