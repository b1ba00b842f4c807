import type { MaybePromise } from '../base/bytes.ts'
import { checkFields, invalid, isPromise, wrong } from '../base/checks.ts'
import { NEVER } from '../base/entry.ts'
import type { StoreSnapshot } from '../engine/contract/store.ts'
import { READ_OPTIONS } from './arguments/call-options.ts'
import type { KeyspaceCodec } from './codec/keyspace-codec.ts'
import { returnScratch, takeScratch, viewOfKey } from './codec/scratch.ts'
import type { DataStore, DbContext } from './db-context.ts'
import { PrimaryOrder } from './ranges/order.ts'
import { RangeReads } from './ranges/range-reads.ts'
import { type IndexReads, indexesOf } from './schema/collection-hooks.ts'
import { acrossHandovers, VarveSnapshot } from './snapshot.ts'

/** How many of one `getMany`'s reads may wait for the storage at once. */
const MAX_COLD_READS = 32

/** The reads of one keyspace. A cached read runs no async function, and makes one promise. */
export class Reads extends RangeReads {
  readonly #context: DbContext
  readonly #codec: KeyspaceCodec

  constructor(context: DbContext, codec: KeyspaceCodec) {
    super(context, new PrimaryOrder(codec))
    this.#context = context
    this.#codec = codec
  }

  get(key: unknown, options?: unknown): Promise<unknown> {
    const out = takeScratch()
    try {
      const store = this.#context.live()
      this.#codec.writeKey(key, out)
      return paced(store, this.#read(store, viewOfKey(out), snapshotOf(options, store)))
    } catch (error) {
      return Promise.reject(error)
    } finally {
      returnScratch(out)
    }
  }

  getSync(key: unknown, options?: unknown): unknown {
    const out = takeScratch()
    try {
      const store = this.#context.live()
      this.#codec.writeKey(key, out)
      const storedKey = viewOfKey(out)
      return this.#codec.readValue(store.getSync(storedKey, snapshotOf(options, store)), storedKey)
    } finally {
      returnScratch(out)
    }
  }

  async getMany(keys: unknown, options?: unknown): Promise<unknown[]> {
    const store = this.#context.live()
    if (!Array.isArray(keys)) throw wrong('The keys', 'an array', keys)
    const storedKeys = Array.from(keys, (key) => this.#codec.storedKey(key))
    const given = checkFields(options, 'read option', READ_OPTIONS).snapshot
    return acrossHandovers(given, () => this.#readMany(store, storedKeys, given))
  }

  async #readMany(store: DataStore, storedKeys: Uint8Array[], given: unknown): Promise<unknown[]> {
    const [snapshot, release] = VarveSnapshot.share(given, store)
    const values: unknown[] = storedKeys.map(() => undefined)
    let next = 0
    // Each of these loops reads on until it has to wait, so the first one serves all the cached keys.
    const readOn = async () => {
      while (next < storedKeys.length) {
        const index = next++
        const value = this.#read(store, storedKeys[index], snapshot)
        values[index] = isPromise(value) ? await value : value
        const pause = store.pace()
        if (pause) await pause
      }
    }
    try {
      await Promise.all(Array.from({ length: Math.min(MAX_COLD_READS, storedKeys.length) }, readOn))
      return values
    } finally {
      next = storedKeys.length
      release()
    }
  }

  has(key: unknown, options?: unknown): Promise<boolean> {
    return this.#readExpiry(key, options, (expiresAtMs) => expiresAtMs !== undefined)
  }

  expiresAt(key: unknown, options?: unknown): Promise<number | undefined> {
    return this.#readExpiry(key, options, (expiresAtMs) => (expiresAtMs === NEVER ? undefined : expiresAtMs))
  }

  index(name: unknown): IndexReads {
    this.#context.live()
    const indexes = indexesOf(this.#codec)
    if (indexes) return indexes.index(this.#context, name)
    throw invalid(`${this.#codec.label} has no indexes here. Declare them with collection(). An upgrade has none.`)
  }

  /** `storedKey` is only borrowed, as are the bytes that the store returns without a promise. */
  #read(store: DataStore, storedKey: Uint8Array, snapshot: StoreSnapshot | undefined): MaybePromise<unknown> {
    const stored = store.get(storedKey, snapshot)
    return isPromise(stored) ? this.#readLater(stored, storedKey.slice()) : this.#codec.readValue(stored, storedKey)
  }

  async #readLater(stored: ReturnType<DataStore['get']>, storedKey: Uint8Array): Promise<unknown> {
    return this.#codec.readValue(await stored, storedKey)
  }

  #readExpiry<T>(key: unknown, options: unknown, answer: (expiresAtMs: number | undefined) => T): Promise<T> {
    const out = takeScratch()
    try {
      const store = this.#context.live()
      this.#codec.writeKey(key, out)
      const expiry = store.expiryOf(viewOfKey(out), snapshotOf(options, store))
      return paced(store, isPromise(expiry) ? expiry.then(answer) : answer(expiry))
    } catch (error) {
      return Promise.reject(error)
    } finally {
      returnScratch(out)
    }
  }
}

function snapshotOf(options: unknown, store: DataStore): StoreSnapshot | undefined {
  if (options === undefined) return undefined
  return VarveSnapshot.heldBy(checkFields(options, 'read option', READ_OPTIONS).snapshot, store)
}

/** Lets timers and I/O run now and then, even under a tight loop of awaited reads. */
function paced<T>(store: DataStore, result: MaybePromise<T>): Promise<T> {
  const pause = store.pace()
  return pause ? Promise.all([result, pause]).then(([value]) => value) : Promise.resolve(result)
}
