import { platform } from '#platform'
import { checkFields, wrong } from '../../base/checks.ts'
import { failure } from '../../base/errors.ts'
import { markNotReactive } from '../../base/handle.ts'
import { indexedDbStorage } from '../../storage/indexed-db/storage.ts'
import type { Storage } from '../../storage/storage.ts'
import { CallQueue } from './queue.ts'

/** A store. One from `createStore` is only for passing to the other functions. */
export type UseStore = <T>(mode: IDBTransactionMode, work: (store: IDBObjectStore) => T | PromiseLike<T>) => Promise<T>

export interface StoreSettings {
  /** Where the data lives instead: a directory in Node, an IndexedDB name in a browser, or a storage. */
  location?: string | Storage
}

export interface VarveStore {
  dbName: string
  storeName: string
  queue: CallQueue
}

const stores = new WeakMap<UseStore, VarveStore>()
/** Stores in one place share a queue, so that their calls are in one order. */
const queues = new Map<string | Storage, CallQueue>()
let standardStore: UseStore | undefined

const escapeName = (name: string) => name.replace(/[\\/]/g, '\\$&')

/** A store of its own for each pair of names. Nothing is opened before its first use. */
export function createStore(dbName: string, storeName: string, settings?: StoreSettings): UseStore {
  const { location } = checkFields(settings, 'store setting', ['location']) as StoreSettings
  const names = { dbName: `${dbName}`, storeName: `${storeName}` }
  const name = `varve-keyval/${escapeName(names.dbName)}/${escapeName(names.storeName)}`
  const queue = queues.get(location ?? name) ?? new CallQueue(() => location ?? inIndexedDb(name))
  queues.set(location ?? name, queue)
  const store: UseStore = async () => {
    throw failure('NOT_SUPPORTED', 'This store has no IDBObjectStore. Pass it to the functions of varve/keyval.')
  }
  stores.set(store, { ...names, queue })
  return markNotReactive(store)
}

/** Never a directory: code that strays onto a server would mix all its visitors' data there. */
function inIndexedDb(name: string): string | Storage {
  if (globalThis.indexedDB) return platform.openShared ? name : indexedDbStorage(name)
  throw failure('NOT_SUPPORTED', 'There is no IndexedDB here. Use createStore(dbName, storeName, { location }).')
}

/** Undefined for any other function, which leads to an object store of the app's own. */
export function varveStoreOf(given: UseStore | undefined): VarveStore | undefined {
  standardStore ??= createStore('keyval-store', 'keyval')
  if (given !== undefined && typeof given !== 'function') throw wrong('The store', 'the result of createStore()', given)
  return stores.get(given ?? standardStore)
}
