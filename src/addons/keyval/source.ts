// Reads a real idb-keyval store, and never changes or creates one.
import { promisifyRequest } from 'idb-keyval'
import { failure } from '../../base/errors.ts'
import { openDatabase } from '../../storage/indexed-db/connection.ts'
import type { SourceName } from './progress.ts'
import type { UseStore } from './stores.ts'

export interface OldStore {
  /** Undefined where there is no such store. */
  use: UseStore | undefined
  name: SourceName
  close(): void
}

export async function openSource(from: UseStore | SourceName): Promise<OldStore> {
  if (typeof from === 'function') {
    const name = await from('readonly', (store): SourceName => [store.transaction.db.name, store.name])
    return { use: from, name, close() {} }
  }
  const [dbName, storeName] = from
  if (!globalThis.indexedDB) throw failure('NOT_SUPPORTED', 'There is no IndexedDB here to migrate from.')
  const db = await openDatabase(dbName)
  const use: UseStore | undefined = db?.objectStoreNames.contains(storeName)
    ? async (mode, work) => work(db.transaction(storeName, mode).objectStore(storeName))
    : undefined
  return { use, name: from, close: () => db?.close() }
}

export async function countEntries({ use }: OldStore): Promise<number> {
  return use ? use('readonly', (store) => promisifyRequest(store.count())) : 0
}

export async function readEntries(
  { use }: OldStore,
  after: IDBValidKey | undefined,
  maxCount: number,
): Promise<[IDBValidKey, unknown][]> {
  if (!use) return []
  const range = after === undefined ? undefined : IDBKeyRange.lowerBound(after, true)
  const [keys, values] = await use('readonly', (store) =>
    Promise.all([promisifyRequest(store.getAllKeys(range, maxCount)), promisifyRequest(store.getAll(range, maxCount))]),
  )
  return keys.map((key, i) => [key, values[i]])
}
