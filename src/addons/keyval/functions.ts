// idb-keyval's functions. Each checks and copies its arguments at once, and then waits for the earlier calls.
import * as idb from 'idb-keyval'
import type { ReadOptions } from '../../api/types.ts'
import { compareBytes } from '../../base/bytes.ts'
import type { TupleKey } from '../../encoding/tuple.ts'
import { copyKey, givenKey, type Target, targetOf } from './keys.ts'
import { isMigrating, noteDeletion } from './progress.ts'
import type { KeyvalDatabase } from './queue.ts'
import { type UseStore, varveStoreOf } from './stores.ts'
import { decodeValue, type Encoded, encodeValue, finish } from './values.ts'

// biome-ignore lint/suspicious/noExplicitAny: code that compiles against idb-keyval's types must still compile
type Untyped = any

/** Resolves with the result of a request, or at the end of a transaction. */
export function promisifyRequest<T = undefined>(request: IDBRequest<T> | IDBTransaction): Promise<T> {
  return idb.promisifyRequest(request)
}

export async function get<T = Untyped>(key: IDBValidKey, store?: UseStore): Promise<T | undefined> {
  const target = targetOf(key)
  return read(store, async (db) => decodeValue(await find(db, target)) as T) ?? idb.get(key, store)
}

export async function getMany<T = Untyped>(keys: IDBValidKey[], store?: UseStore): Promise<(T | undefined)[]> {
  const targets = Array.from(keys, targetOf)
  return read(store, async (db) => (await findAll(db, targets)).map(decodeValue) as T[]) ?? idb.getMany(keys, store)
}

export async function keys<Key extends IDBValidKey>(store?: UseStore): Promise<Key[]> {
  return read(store, async (db) => (await db.keys().toArray()).map(givenKey) as Key[]) ?? idb.keys(store)
}

export async function values<T = Untyped>(store?: UseStore): Promise<T[]> {
  return read(store, async (db) => (await db.values().toArray()).map(decodeValue) as T[]) ?? idb.values(store)
}

export async function entries<Key extends IDBValidKey, Value = Untyped>(store?: UseStore): Promise<[Key, Value][]> {
  const decode = ([key, bytes]: [TupleKey, Uint8Array]) => [givenKey(key), decodeValue(bytes)] as [Key, Value]
  return read(store, async (db) => (await db.entries().toArray()).map(decode)) ?? idb.entries(store)
}

export function set(key: IDBValidKey, value: unknown, store?: UseStore): Promise<void> {
  return setMany([[key, value]], store)
}

/** Stores all of the entries, or none. */
export async function setMany(entries: [IDBValidKey, unknown][], store?: UseStore): Promise<void> {
  const queue = varveStoreOf(store)?.queue
  if (!queue) return idb.setMany(entries, store)
  const puts: { type: 'put'; key: TupleKey; value: Encoded }[] = []
  entries.forEach((entry) => {
    puts.push({ type: 'put', key: copyKey(entry[0]), value: encodeValue(entry[1]) })
  })
  return queue.run('write', async (db, pass) => {
    for (const put of puts) if (typeof put.value === 'function') put.value = await put.value()
    const written = db.batch(puts as { type: 'put'; key: TupleKey; value: Uint8Array }[])
    pass()
    return written
  })
}

/** Atomic, also across tabs. The updater runs again if another tab changes the key first. */
export async function update<T = Untyped>(
  key: IDBValidKey,
  updater: (oldValue: T | undefined) => T,
  store?: UseStore,
): Promise<void> {
  const queue = varveStoreOf(store)?.queue
  if (!queue) return idb.update(key, updater, store)
  const copy = copyKey(key)
  return queue.run('alone', (db) => replace(db, copy, (old) => encodeValue(updater(decodeValue(old) as T))))
}

export function del(key: IDBValidKey, store?: UseStore): Promise<void> {
  return delMany([key], store)
}

/** Deletes all of the keys, or none. */
export async function delMany(keys: IDBValidKey[], store?: UseStore): Promise<void> {
  const targets: Target[] = []
  keys.forEach((key) => {
    targets.push(targetOf(key))
  })
  return remove(store, targets) ?? idb.delMany(keys, store)
}

export async function clear(store?: UseStore): Promise<void> {
  return remove(store, [{ span: {} }]) ?? idb.clear(store)
}

/** Undefined where the store is not Varve's, like `remove`. */
function read<T>(store: UseStore | undefined, call: (db: KeyvalDatabase) => Promise<T>): Promise<T> | undefined {
  return varveStoreOf(store)?.queue.run('read', (db, pass) => {
    pass()
    return call(db)
  })
}

async function find(db: KeyvalDatabase, target: Target, options?: ReadOptions): Promise<Uint8Array | undefined> {
  if ('key' in target) return db.get(target.key, options)
  return (await db.values({ ...target.span, ...options, limit: 1 }).toArray())[0]
}

async function findAll(db: KeyvalDatabase, targets: Target[]): Promise<(Uint8Array | undefined)[]> {
  if (targets.every((target) => 'key' in target)) return db.getMany(targets.map(({ key }) => key))
  const snapshot = db.snapshot()
  return Promise.all(targets.map((target) => find(db, target, { snapshot }))).finally(() => snapshot.close())
}

function remove(store: UseStore | undefined, targets: Target[]): Promise<void> | undefined {
  return varveStoreOf(store)?.queue.run('write', async (db, pass) => {
    const isNoted = await isMigrating(db)
    if (!isNoted && targets.every((target) => 'key' in target)) {
      const written = db.batch(targets.map(({ key }) => ({ type: 'delete', key })))
      pass()
      return written
    }
    return db.transaction(async (tx) => {
      for (const target of targets) {
        await ('key' in target ? tx.delete(target.key) : tx.clear(target.span))
        if (isNoted) await noteDeletion(tx, target)
      }
    })
  })
}

/** Blobs cannot be read within `db.update`. They are read outside it, and kept if the old value has not changed. */
async function replace(db: KeyvalDatabase, key: TupleKey, change: (old?: Uint8Array) => Encoded): Promise<void> {
  let attempt: { old: Uint8Array | undefined; encoded: Encoded } | undefined
  const needsBlobs = Symbol()
  for (;;) {
    try {
      await db.update(key, (old) => {
        if (!attempt || !isSame(attempt.old, old)) attempt = { old, encoded: change(old) }
        if (typeof attempt.encoded === 'function') throw needsBlobs
        return attempt.encoded
      })
      return
    } catch (error) {
      if (error !== needsBlobs || !attempt) throw error
      attempt.encoded = await finish(attempt.encoded)
    }
  }
}

function isSame(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a && b ? compareBytes(a, b) === 0 : a === b
}
