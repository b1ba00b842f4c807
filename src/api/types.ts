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

/** The leading elements of a tuple type. */
type Leading<K> = K extends readonly [...infer Head, unknown] ? Readonly<Head> | Leading<Head> : never
type Start<K> = K extends string ? string : never

/** A key that is bytes may be given as an ArrayBuffer too. */
type Given<K> = K | (K extends Uint8Array ? ArrayBuffer : never)

/** A key must meet all that are given. With tuple keys, an array `prefix` matches whole elements. */
export interface Bounds<K = string> {
  gt?: Given<K> | Leading<K>
  gte?: Given<K> | Leading<K>
  lt?: Given<K> | Leading<K>
  lte?: Given<K> | Leading<K>
  prefix?: Given<K> | Leading<K> | Start<K>
}

export interface Range<K = string> extends Bounds<K>, ReadOptions {
  reverse?: boolean
  limit?: number
}

/** Bounds the index key. An array bound is compared on the elements that it has, and `equals` on the whole key. */
export interface IndexRange<IndexKey> extends Range<IndexKey> {
  equals?: IndexKey
}

export interface PageOptions {
  limit: number
  /** The `next` of the page before. */
  after?: string | undefined
}

export interface Page<K = string, V = unknown> {
  entries: [key: K, value: V][]
  /** URL-safe, and valid across writes and reopens. Undefined on the last page. */
  next: string | undefined
}

/** A keyspace's rows by index key, and then by primary key. A row comes once for each of its keys in the range. */
export interface Index<IndexKey, K = string, V = unknown> {
  /** The value of the first row that has this key. */
  get(indexKey: IndexKey, options?: ReadOptions): Promise<V | undefined>
  entries(range?: IndexRange<IndexKey>): Cursor<[key: K, value: V], IndexKey | Leading<IndexKey>>
  /** Primary keys. It reads no rows. */
  keys(range?: IndexRange<IndexKey>): Cursor<K, IndexKey | Leading<IndexKey>>
  values(range?: IndexRange<IndexKey>): Cursor<V, IndexKey | Leading<IndexKey>>
  count(range?: IndexRange<IndexKey>): Promise<number>
  page(range: IndexRange<IndexKey> & PageOptions): Promise<Page<K, V>>
}

/** What `collection()` puts into a keyspace's options. `types` is for the compiler alone. */
export interface CollectionOption<Types = unknown> {
  readonly indexNames: readonly string[]
  readonly types?: Types
}

/** Reads the state at the moment it was made. It frees itself when it ends, fails, or its loop is left. */
export interface Cursor<T, K = unknown> extends AsyncIterable<T>, AsyncDisposable {
  /** Up to `max` items. The array is empty only at the end. */
  nextBatch(max: number): Promise<T[]>
  /** All that is left. */
  toArray(): Promise<T[]>
  /** Goes on from the first key at or after `key`, or at or before it in reverse, within the bounds. */
  seek(key: Given<K>): void
  close(): Promise<void>
}

/** The types of one named keyspace. A database has a union of these. */
export interface Named {
  name: unknown
  key: unknown
  value: unknown
  operand: unknown
  /** In a collection: what writes take, and the type of each index's key. */
  input?: unknown
  indexes?: unknown
}

type InputOf<Of extends Named> = Of extends { input: infer Input } ? Input : Of['value']
type IndexesOf<Of> = Of extends { indexes: infer Indexes } ? Indexes : unknown

type Called<Keyspaces extends Named, Name> = Keyspaces extends Named
  ? Name extends Keyspaces['name']
    ? Keyspaces
    : never
  : never

type Write<K, V, Operand> =
  | ({ type: 'put'; key: Given<K>; value: V } & Expiry)
  | ({ type: 'merge'; key: Given<K>; value: Operand } & Expiry)
  | { type: 'delete'; key: Given<K> }

/** One write of a batch. Without `keyspace`, it goes to the keyspace whose `batch` was called. */
export type Operation<K = string, V = unknown, Operand = V, Keyspaces extends Named = never> =
  | (Write<K, V, Operand> & { keyspace?: undefined })
  | (Keyspaces extends Named
      ? Write<Keyspaces['key'], InputOf<Keyspaces>, Keyspaces['operand']> & { keyspace: Keyspaces['name'] }
      : never)

/** After `reset`, changes may have been missed: read again. Expiry sends nothing. */
export type Change<K = string, V = unknown> =
  | { type: 'put'; key: K; value: V }
  | { type: 'merge' | 'delete'; key: K }
  | { type: 'clear'; bounds: Bounds<K> }
  | { type: 'reset' }

/** Damage that `verify` or `repair` found. Without `keyspace` and `bounds`, it affects no key. */
export interface Problem {
  /** Empty where the problem is in an index as a whole. */
  file: string
  message: string
  /** The index of `keyspace` that disagrees with its rows. */
  index?: string
  /** Empty for the default keyspace. */
  keyspace?: string
  /** The keys that it may affect. `{}` is the whole keyspace. */
  bounds?: Bounds<unknown>
}

/** Arguments are copied during the call, and results belong to the caller. */
interface Reads<K, V, Indexes> {
  get(key: Given<K>, options?: ReadOptions): Promise<V | undefined>
  /** Throws VARVE_NOT_SUPPORTED where the storage cannot read synchronously, as on IndexedDB. */
  getSync(key: Given<K>, options?: ReadOptions): V | undefined
  /** Reads all the keys from one state. */
  getMany(keys: readonly Given<K>[], options?: ReadOptions): Promise<(V | undefined)[]>
  has(key: Given<K>, options?: ReadOptions): Promise<boolean>
  /** Undefined for a key that is absent or never expires. */
  expiresAt(key: Given<K>, options?: ReadOptions): Promise<number | undefined>
  entries(range?: Range<K>): Cursor<[key: K, value: V], K>
  keys(range?: Range<K>): Cursor<K, K>
  values(range?: Range<K>): Cursor<V, K>
  /** The number of keys. It makes no key or value objects. */
  count(range?: Range<K>): Promise<number>
  /** Up to `limit` entries, and the way to the next. A deep page costs what the first does. */
  page(range: Range<K> & PageOptions): Promise<Page<K, V>>
  /** One that `collection()` declares. */
  index<Name extends keyof Indexes>(name: Name): Index<Indexes[Name], K, V>
}

/** What a live query reads through. */
export interface Reader<K = string, V = unknown, Keyspaces extends Named = never, Indexes = unknown>
  extends Reads<K, V, Indexes> {
  keyspace<Name extends Keyspaces['name']>(
    name: Name,
  ): Reads<Called<Keyspaces, Name>['key'], Called<Keyspaces, Name>['value'], IndexesOf<Called<Keyspaces, Name>>>
}

/** Writes commit in call order. */
interface ReadsAndWrites<K, V, Operand, Keyspaces extends Named, Input, Indexes> extends Reads<K, V, Indexes> {
  put(key: Given<K>, value: Input, options?: WriteOptions & Expiry): Promise<void>
  /** Stores an operand for the merge operator, without reading. The expiry applies only if this creates the key. */
  merge(key: Given<K>, operand: Operand, options?: WriteOptions & Expiry): Promise<void>
  delete(key: Given<K>, options?: WriteOptions): Promise<void>
  /**
   * One atomic range delete, whose cost does not grow with the range. Without bounds, the whole keyspace. A bound that
   * is given as `undefined` is refused.
   */
  clear(bounds?: Bounds<K>, options?: WriteOptions): Promise<void>
  /** Atomic, also across keyspaces. */
  batch(operations: readonly Operation<K, Input, Operand, Keyspaces>[], options?: WriteOptions): Promise<void>
  /**
   * Reads, changes and writes one key atomically, and gives the new value. Undefined deletes. The key keeps its expiry
   * unless given one. `change` is synchronous and may run more than once.
   */
  update(
    key: Given<K>,
    change: (value: V | undefined) => Input | undefined,
    options?: WriteOptions & Expiry,
  ): Promise<V | undefined>
}

/** Keys in order, with encodings and a merge operator of their own. */
export interface Keyspace<
  K = string,
  V = unknown,
  Operand = V,
  Keyspaces extends Named = never,
  Input = V,
  Indexes = unknown,
> extends ReadsAndWrites<K, V, Operand, Keyspaces, Input, Indexes> {
  /** Gives each commit's changes within the bounds, in order, from every tab. Returns a function that stops it. */
  watch(bounds: Bounds<K>, listener: (changes: Change<K, V>[]) => void): () => void
}

/** Sees its own writes, which nobody else does before it commits. */
export interface Transaction<
  K = string,
  V = unknown,
  Operand = V,
  Keyspaces extends Named = never,
  Input = V,
  Indexes = unknown,
> extends ReadsAndWrites<K, V, Operand, Keyspaces, Input, Indexes> {
  keyspace<Name extends Keyspaces['name']>(
    name: Name,
  ): ReadsAndWrites<
    Called<Keyspaces, Name>['key'],
    Called<Keyspaces, Name>['value'],
    Called<Keyspaces, Name>['operand'],
    Keyspaces,
    InputOf<Called<Keyspaces, Name>>,
    IndexesOf<Called<Keyspaces, Name>>
  >
}

/** An open database, and its default keyspace. */
export interface Database<
  K = string,
  V = unknown,
  Operand = V,
  Keyspaces extends Named = never,
  Input = V,
  Indexes = unknown,
> extends Keyspace<K, V, Operand, Keyspaces, Input, Indexes>,
    AsyncDisposable {
  /** One that the options of `open` declare. */
  keyspace<Name extends Keyspaces['name']>(
    name: Name,
  ): Keyspace<
    Called<Keyspaces, Name>['key'],
    Called<Keyspaces, Name>['value'],
    Called<Keyspaces, Name>['operand'],
    Keyspaces,
    InputOf<Called<Keyspaces, Name>>,
    IndexesOf<Called<Keyspaces, Name>>
  >
  /** Deletes a stored keyspace that is not declared now. `stats()` lists them all. */
  dropKeyspace(name: string): Promise<void>
  snapshot(): Snapshot
  /** Serializable. `work` may await anything, and runs again if what it read has changed before it commits. */
  transaction<T>(
    work: (transaction: Transaction<K, V, Operand, Keyspaces, Input, Indexes>) => T | Promise<T>,
  ): Promise<T>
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
