// The two stores behind one interface, each used as its own manual advises, both with relaxed durability.
import * as keyval from 'idb-keyval'
import { counter, type MergeOperator, open } from 'varve'

export type Pair = [key: string, value: unknown]

export interface Store {
  put(key: string, value: unknown): Promise<void>
  putMany(pairs: Pair[]): Promise<void>
  increment(key: string): Promise<void>
  get(key: string): Promise<unknown>
  getMany(keys: string[]): Promise<unknown[]>
  entries(): Promise<Pair[]>
  /** Resolves when no work is left in the background. */
  settle(): Promise<void>
  close(): Promise<void>
}

export interface Contender {
  name: string
  open(databaseName: string): Promise<Store>
}

const varve: Contender = {
  name: 'Varve',
  async open(databaseName) {
    const db = await open(databaseName, { durability: 'relaxed', mergeOperator: counter as MergeOperator })
    return {
      put: (key, value) => db.put(key, value),
      putMany: (pairs) => db.batch(pairs.map(([key, value]) => ({ type: 'put', key, value }))),
      increment: (key) => db.merge(key, 1),
      get: (key) => db.get(key),
      getMany: (keys) => db.getMany(keys),
      entries: () => db.entries().toArray(),
      settle: () => db.settle(),
      close: () => db.close(),
    }
  },
}

const idbKeyval: Contender = {
  name: 'idb-keyval',
  async open(databaseName) {
    // idb-keyval's own createStore leaves the durability to the browser, and cannot be closed.
    const request = indexedDB.open(databaseName)
    request.onupgradeneeded = () => request.result.createObjectStore('entries')
    const db = await keyval.promisifyRequest(request)
    const store: keyval.UseStore = async (mode, use) =>
      use(db.transaction('entries', mode, { durability: 'relaxed' }).objectStore('entries'))
    return {
      put: (key, value) => keyval.set(key, value, store),
      putMany: (pairs) => keyval.setMany(pairs, store),
      increment: (key) => keyval.update<number>(key, (count = 0) => count + 1, store),
      get: (key) => keyval.get(key, store),
      getMany: (keys) => keyval.getMany(keys, store),
      entries: () => keyval.entries<string>(store),
      settle: async () => {},
      close: async () => db.close(),
    }
  },
}

export const CONTENDERS = [varve, idbKeyval]
