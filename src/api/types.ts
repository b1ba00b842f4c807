/// <reference lib="esnext.disposable" preserve="true" />
import type { Events, LongCallOptions, Stats } from '../engine/contract/event-types.ts'
import type { Durability } from '../engine/contract/store.ts'

/** A state of the database that stays readable. Its files are kept until it is closed. */
export interface Snapshot extends Disposable, AsyncDisposable {
  close(): void
}

export interface ReadOptions {
  snapshot?: Snapshot
}

export interface WriteOptions {
  durability?: Durability
}

/** In milliseconds: from the call, or since 1970. */
export type Expiry = { ttl?: number; expiresAt?: undefined } | { ttl?: undefined; expiresAt?: number }

/** A key must meet all that are given. With tuple keys, an array `prefix` matches whole elements. */
export interface Bounds<K = string> {
  gt?: K
  gte?: K
  lt?: K
  lte?: K
  prefix?: K
}

export interface Range<K = string> extends Bounds<K>, ReadOptions {
  reverse?: boolean
  limit?: number
}

/** Reads the state at the moment it was made. It frees itself when it ends, fails, or its loop is left. */
export interface Cursor<T, K = unknown> extends AsyncIterable<T>, AsyncDisposable {
  /** Up to `max` items. The array is empty only at the end. */
  nextBatch(max: number): Promise<T[]>
  /** All that is left. */
  toArray(): Promise<T[]>
  /** Goes on from the first key at or after `key`, or at or before it in reverse, within the bounds. */
  seek(key: K): void
  close(): Promise<void>
}

/** The types of one named keyspace. A database has a union of these. */
export interface Named {
  name: unknown
  key: unknown
  value: unknown
  operand: unknown
}

type Called<Keyspaces extends Named, Name> = Keyspaces extends Named
  ? Name extends Keyspaces['name']
    ? Keyspaces
    : never
  : never

type Write<K, V, Operand> =
  | ({ type: 'put'; key: K; value: V } & Expiry)
  | ({ type: 'merge'; key: K; value: Operand } & Expiry)
  | { type: 'delete'; key: K }

/** One write of a batch. Without `keyspace`, it goes to the keyspace whose `batch` was called. */
export type Operation<K = string, V = unknown, Operand = V, Keyspaces extends Named = never> =
  | (Write<K, V, Operand> & { keyspace?: undefined })
  | (Keyspaces extends Named
      ? Write<Keyspaces['key'], Keyspaces['value'], Keyspaces['operand']> & { keyspace: Keyspaces['name'] }
      : never)

/** After `reset`, changes may have been missed: read again. Expiry sends nothing. */
export type Change<K = string, V = unknown> =
  | { type: 'put'; key: K; value: V }
  | { type: 'merge' | 'delete'; key: K }
  | { type: 'clear'; bounds: Bounds<K> }
  | { type: 'reset' }

/** Damage that `verify` or `repair` found. Without `keyspace` and `bounds`, it affects no key. */
export interface Problem {
  file: string
  message: string
  /** Empty for the default keyspace. */
  keyspace?: string
  /** The keys that it may affect. `{}` is the whole keyspace. */
  bounds?: Bounds<unknown>
}

/** Arguments are copied during the call, and results belong to the caller. Writes commit in call order. */
interface ReadsAndWrites<K, V, Operand, Keyspaces extends Named> {
  get(key: K, options?: ReadOptions): Promise<V | undefined>
  /** Throws VARVE_NOT_SUPPORTED where the storage cannot read synchronously, as on IndexedDB. */
  getSync(key: K, options?: ReadOptions): V | undefined
  /** Reads all the keys from one state. */
  getMany(keys: readonly K[], options?: ReadOptions): Promise<(V | undefined)[]>
  has(key: K, options?: ReadOptions): Promise<boolean>
  /** Undefined for a key that is absent or never expires. */
  expiresAt(key: K, options?: ReadOptions): Promise<number | undefined>
  entries(range?: Range<K>): Cursor<[key: K, value: V], K>
  keys(range?: Range<K>): Cursor<K, K>
  values(range?: Range<K>): Cursor<V, K>

  put(key: K, value: V, options?: WriteOptions & Expiry): Promise<void>
  /** Stores an operand for the merge operator, without reading. The expiry applies only if this creates the key. */
  merge(key: K, operand: Operand, options?: WriteOptions & Expiry): Promise<void>
  delete(key: K, options?: WriteOptions): Promise<void>
  /**
   * One atomic range delete, whose cost does not grow with the range. Without bounds, the whole keyspace. A bound that
   * is given as `undefined` is refused.
   */
  clear(bounds?: Bounds<K>, options?: WriteOptions): Promise<void>
  /** Atomic, also across keyspaces. */
  batch(operations: readonly Operation<K, V, Operand, Keyspaces>[], options?: WriteOptions): Promise<void>
  /**
   * Reads, changes and writes one key atomically, and gives the new value. Undefined deletes. The key keeps its expiry
   * unless given one. `change` is synchronous and may run more than once.
   */
  update(
    key: K,
    change: (value: V | undefined) => V | undefined,
    options?: WriteOptions & Expiry,
  ): Promise<V | undefined>
}

/** Keys in order, with encodings and a merge operator of their own. */
export interface Keyspace<K = string, V = unknown, Operand = V, Keyspaces extends Named = never>
  extends ReadsAndWrites<K, V, Operand, Keyspaces> {
  /** Gives each commit's changes within the bounds, in order, from every tab. Returns a function that stops it. */
  watch(bounds: Bounds<K>, listener: (changes: Change<K, V>[]) => void): () => void
}

/** Sees its own writes, which nobody else does before it commits. */
export interface Transaction<K = string, V = unknown, Operand = V, Keyspaces extends Named = never>
  extends ReadsAndWrites<K, V, Operand, Keyspaces> {
  keyspace<Name extends Keyspaces['name']>(
    name: Name,
  ): ReadsAndWrites<
    Called<Keyspaces, Name>['key'],
    Called<Keyspaces, Name>['value'],
    Called<Keyspaces, Name>['operand'],
    Keyspaces
  >
}

/** An open database, and its default keyspace. */
export interface Database<K = string, V = unknown, Operand = V, Keyspaces extends Named = never>
  extends Keyspace<K, V, Operand, Keyspaces>,
    AsyncDisposable {
  /** One that the options of `open` declare. */
  keyspace<Name extends Keyspaces['name']>(
    name: Name,
  ): Keyspace<
    Called<Keyspaces, Name>['key'],
    Called<Keyspaces, Name>['value'],
    Called<Keyspaces, Name>['operand'],
    Keyspaces
  >
  /** Deletes a stored keyspace that is not declared now. `stats()` lists them all. */
  dropKeyspace(name: string): Promise<void>
  snapshot(): Snapshot
  /** Serializable. `work` may await anything, and runs again if what it read has changed before it commits. */
  transaction<T>(work: (transaction: Transaction<K, V, Operand, Keyspaces>) => T | Promise<T>): Promise<T>
  /** Resolves when every earlier write is in a table. */
  flush(): Promise<void>
  /** Flushes, compacts to the last level and gives back dead space. Without bounds, in every keyspace. */
  compact(bounds?: Bounds<K>, options?: LongCallOptions): Promise<void>
  /** Collects the value log's garbage now. */
  collectGarbage(): Promise<void>
  /** Resolves when no background work is running or due. */
  settle(): Promise<void>
  stats(): Promise<Stats>
  /** Reads everything from storage, and checks checksums, order and references. Writes may go on meanwhile. */
  verify(options?: LongCallOptions): Promise<{ ok: boolean; problems: Problem[] }>
  /** An archive for `restore`: one state that holds every earlier write. Read it to its end, or cancel it. */
  backup(options?: LongCallOptions): ReadableStream<Uint8Array>
  /** Returns a function that removes the listener. */
  on<Name extends keyof Events>(event: Name, listener: (event: Events[Name]) => void): () => void
  /** Finishes the writes that were accepted. Safe to call twice. */
  close(): Promise<void>
}
