// The stores behind one interface, each used in its fastest way, and all with the same durability.
import * as keyval from 'idb-keyval'
import { counter, type Database, type Index, type MergeOperator, open } from 'varve'
import { collection } from 'varve/query'

export type Pair = [key: string, value: unknown]

export interface Settings {
  durability: 'relaxed' | 'strict'
  /** Whether the values are indexed by their field `site`. */
  isIndexed: boolean
}

export interface Store {
  put(key: string, value: unknown): Promise<unknown>
  putMany(pairs: Pair[]): Promise<unknown>
  increment(key: string): Promise<unknown>
  get(key: string): Promise<unknown>
  getMany(keys: string[]): Promise<unknown[]>
  entries(): Promise<Pair[]>
  /** Through the index, in key order. */
  entriesAt(site: number): Promise<Pair[]>
  /** Resolves when no work is left in the background. */
  settle(): Promise<void>
  close(): Promise<void>
}

export interface Contender {
  name: string
  hasIndexes: boolean
  open(databaseName: string, settings: Settings): Promise<Store>
}

const varve: Contender = {
  name: 'Varve',
  hasIndexes: true,
  async open(databaseName, { durability, isIndexed }) {
    const options = isIndexed ? collection({ indexes: { site: 'site' } }) : { mergeOperator: counter as MergeOperator }
    const db = (await open(databaseName, { ...options, durability })) as Database
    const bySite = () => db.index('site' as never) as Index<number, string, unknown>
    return {
      put: (key, value) => db.put(key, value),
      putMany: (pairs) => db.batch(pairs.map(([key, value]) => ({ type: 'put', key, value }))),
      increment: (key) => db.merge(key, 1),
      get: (key) => db.get(key),
      getMany: (keys) => db.getMany(keys),
      entries: () => db.entries().toArray(),
      entriesAt: (site) => bySite().entries({ equals: site }).toArray(),
      settle: () => db.settle(),
      close: () => db.close(),
    }
  },
}

const dexie: Contender = {
  name: 'Dexie',
  hasIndexes: true,
  async open(databaseName, { durability, isIndexed }) {
    // The first heat loads this, before its clock starts.
    const { Dexie } = await import('dexie')
    // Dexie's cache serves only live queries, and would slow each write.
    const db = new Dexie(databaseName, { chromeTransactionDurability: durability, cache: 'disabled' })
    // With the key inside the row, a scan or a query is one `getAll`.
    db.version(1).stores({ entries: isIndexed ? 'key, value.site' : 'key' })
    await db.open()
    const table = db.table<{ key: string; value: unknown }, string>('entries')
    const get = (key: string) => table.get(key).then((row) => row?.value)
    const pairsOf = (rows: { key: string; value: unknown }[]) => rows.map(({ key, value }): Pair => [key, value])
    return {
      put: (key, value) => table.put({ key, value }),
      putMany: (pairs) => table.bulkPut(pairs.map(([key, value]) => ({ key, value }))),
      increment: (key) =>
        db.transaction('rw', table, () => get(key).then((count = 0) => table.put({ key, value: Number(count) + 1 }))),
      get,
      getMany: (keys) => table.bulkGet(keys).then((rows) => rows.map((row) => row?.value)),
      entries: () => table.toArray(pairsOf),
      entriesAt: (site) => table.where('value.site').equals(site).toArray(pairsOf),
      settle: async () => {},
      close: async () => db.close(),
    }
  },
}

const idbKeyval: Contender = {
  name: 'idb-keyval',
  hasIndexes: false,
  async open(databaseName, { durability }) {
    // idb-keyval's own createStore leaves the durability to the browser, and cannot be closed.
    const request = indexedDB.open(databaseName)
    request.onupgradeneeded = () => request.result.createObjectStore('entries')
    const db = await keyval.promisifyRequest(request)
    const store: keyval.UseStore = async (mode, use) =>
      use(db.transaction('entries', mode, { durability }).objectStore('entries'))
    return {
      put: (key, value) => keyval.set(key, value, store),
      putMany: (pairs) => keyval.setMany(pairs, store),
      increment: (key) => keyval.update<number>(key, (count = 0) => count + 1, store),
      get: (key) => keyval.get(key, store),
      getMany: (keys) => keyval.getMany(keys, store),
      entries: () => keyval.entries<string>(store),
      entriesAt: () => Promise.reject(new Error('idb-keyval has no indexes.')),
      settle: async () => {},
      close: async () => db.close(),
    }
  },
}

/** Varve comes first. */
export const CONTENDERS = [varve, dexie, idbKeyval]
