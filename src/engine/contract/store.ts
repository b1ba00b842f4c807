// The database as bytes: what the public API calls, and what one tab forwards to another.
// Keys are stored keys: the keyspace's id as a varint, then the user's key. Arguments are copied during the call.

import type { KeyRange, MaybePromise } from '../../base/bytes.ts'
import type { ParsedEntry } from '../../base/entry.ts'
import type { PortableError } from '../../base/errors.ts'
import type { Compression } from '../../kernel/blocks.ts'
import type { PlanOptions } from '../../lsm/compaction/picker/plan.ts'
import type { KeyspaceRecord, ManifestState } from '../../lsm/manifest/version.ts'
import type { Batch } from '../../lsm/wal/write-batch.ts'
import type { KeyspaceFormat, OperandMerger, OperandStack } from '../../merge-operator/operand-merger.ts'
import type { Events, LongCallOptions, Stats } from './event-types.ts'

export type Durability = 'strict' | 'relaxed' | 'buffered'

export interface StoreOptions extends PlanOptions {
  createIfMissing: boolean
  errorIfExists: boolean
  readOnly: boolean
  compression: Compression
  workers: number
  blockBytes: number
  cacheBytes: number
  valueLogThreshold: number
  now: () => number
}

export interface Declaration extends KeyspaceFormat {
  /** Empty for the default keyspace. */
  name: string
  /** Earlier operator names that this one takes over. */
  replaces?: readonly string[]
  /** Without one, the store keeps operands as they are and reads give an OperandStack. */
  merger?: OperandMerger
}

export type StoredValue = Uint8Array | OperandStack

export interface StoreSnapshot {
  /** Safe to call twice. Scans already made from it go on. */
  release(): void
}

export interface ScanRequest extends KeyRange {
  reverse: boolean
  /** Values are left empty: no operand is merged and the value log is not read. */
  keysOnly: boolean
  snapshot?: StoreSnapshot
}

/** Consecutive entries, in buffers that belong to the receiver. */
export interface ScanBatch {
  count: number
  keys: Uint8Array
  values: Uint8Array
  /** Entry `i`'s key ends at `ends[2 * i]` and its value at `ends[2 * i + 1]`. Each starts where the last ended. */
  ends: Uint32Array
  /** Whether `keys`, and `values`, hold only ASCII, so that one decoding can serve every entry. */
  asciiKeys: boolean
  asciiValues: boolean
  /** By entry: what takes the place of its bytes in `values`, or why it cannot be read. */
  overrides?: Map<number, StoredValue | PortableError>
  /** Nothing follows, unless the scan seeks. */
  done: boolean
}

/** Reads the state at the moment it was made. One `next` at a time. It holds files until it is closed. */
export interface StoreScan {
  /** Up to `maxCount` entries, fewer where they are large. It may be empty without being `done`. */
  next(maxCount: number): MaybePromise<ScanBatch>
  /** Goes on from the first key at or after `key`, or at or before it in reverse, within the range. */
  seek(key: Uint8Array): void
  close(): void
}

/**
 * Fails a write with CONFLICT if a key in `reads` changed after `snapshot`, or expired after `startedAtMs`.
 * An empty batch takes its place at the snapshot, so only expiry fails it. It writes nothing, and passes `readOnly`.
 */
export interface ConflictCheck {
  snapshot: StoreSnapshot
  startedAtMs: number
  reads: readonly KeyRange[]
}

/** Makes the write that replaces a value. `expiresAtMs` is NEVER for an absent key, or one without expiry. It may run again. */
export type Rewrite = (value: StoredValue | undefined, expiresAtMs: number) => Batch

export interface StoredVersion extends ParsedEntry {
  sequence: number
}

/** The stored files at one moment. None is removed before `release`. */
export interface PinnedFiles {
  manifest: ManifestState
  /** The live write-ahead logs, oldest first, with the bytes that they held, and the manifest's file. */
  logs: { name: string; bytes: number }[]
  manifestFile: { name: string; bytes: number } | undefined
  read(name: string, offset: number, length: number): Promise<Uint8Array>
  release(): void
}

/** After `close`, every call fails with CLOSED. A method that returns a MaybePromise may also throw. */
export interface Store {
  /** Whole milliseconds. Never runs backwards. */
  now(): number
  /** Checks names against the stored ones and records new keyspaces, all or none. Results are in order. */
  declare(declarations: readonly Declaration[]): Promise<KeyspaceRecord[]>
  keyspaces(): Promise<readonly KeyspaceRecord[]>
  dropKeyspace(name: string): Promise<void>

  /** Bytes that come without a promise are borrowed: decode or copy them before any other call. */
  get(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<StoredValue | undefined>
  /** Borrowed likewise. NOT_SUPPORTED where the storage cannot read synchronously. */
  getSync(key: Uint8Array, snapshot?: StoreSnapshot): StoredValue | undefined
  /** Undefined for an absent key, NEVER for one without expiry. Merges no operand and reads no value log. */
  expiryOf(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<number | undefined>
  scan(request: ScanRequest): StoreScan
  /** A ConflictCheck needs one made `forConflictCheck`, which also keeps the entries that expire while it is open. */
  snapshot(forConflictCheck?: boolean): StoreSnapshot
  /** A promise once callers have kept the thread for a few milliseconds. Asynchronous reads end by awaiting it. */
  pace(): Promise<void> | undefined

  /** An operand's expiry applies only if the operand creates the key. */
  write(batch: Batch, durability: Durability, conflictCheck?: ConflictCheck): Promise<void>
  /** Reads and writes one key atomically, in call order with `write`. What `rewrite` throws rejects the call. */
  update(key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void>
  /** Gives the operations of each commit, borrowed, in order; or undefined where some may have been missed. */
  watch(listener: (operations: Uint8Array | undefined) => void): () => void

  flush(): Promise<void>
  compact(range: KeyRange, options: LongCallOptions): Promise<void>
  collectGarbage(): Promise<void>
  settle(): Promise<void>
  stats(): Promise<Stats>
  /** The versions of a key that are not in a table yet, newest first. */
  unflushedVersions(key: Uint8Array): Promise<StoredVersion[]>
  pinFiles(): Promise<PinnedFiles>
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void
  /** Finishes accepted writes. Safe to call twice. */
  close(): Promise<void>
}
