// The database as bytes: what the public API calls, and what one tab forwards to another.
// Keys are stored keys: the keyspace's id as a varint, then the user's key. Arguments are copied during the call.

import type { KeyRange, MaybePromise } from '../../base/bytes.ts'
import type { ParsedEntry } from '../../base/entry.ts'
import type { PortableError } from '../../base/errors.ts'
import type { RangeSet } from '../../base/ranges/range-set.ts'
import type { Compression } from '../../kernel/blocks.ts'
import type { PlanOptions } from '../../lsm/compaction/picker/plan.ts'
import type { KeyspaceRecord, ManifestState } from '../../lsm/manifest/version.ts'
import type { Batch } from '../../lsm/wal/write-batch.ts'
import type { KeyspaceFormat, OperandMerger, OperandStack } from '../../merge-operator/operand-merger.ts'
import type { Events, LongCallOptions, StoreStats } from './event-types.ts'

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

/** Fails a write with CONFLICT if a key in `reads` was written, or has expired, since `snapshot` was made. */
export interface ConflictCheck {
  snapshot: StoreSnapshot
  reads: RangeSet
  /** About how many entries it would take to read `reads` again. */
  readCount: number
}

/**
 * Gets the operations of one commit that touch its ranges, as bytes of its own, or undefined where commits may have
 * been missed. A range tombstone comes whole. It is called during the commit, so it must be quick, and must not throw.
 */
export type CommitListener = (operations: Uint8Array | undefined) => void

/**
 * Makes the write that replaces a value. `expiresAtMs` is NEVER for an absent key, or one without
 * expiry. It may run again.
 */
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
  /**
   * For a store that other openers share. Fails with OUTDATED if the stored version is higher. Once it becomes so,
   * writes fail likewise, and an 'error' event says so.
   */
  runVersion?(version: number): Promise<void>
  /** Likewise. Waits until no other opener is upgrading, and holds the others' writes back for up to `pauseMs`. */
  lockForUpgrade?(pauseMs: number): Promise<{ release(): void }>

  /** Bytes that come without a promise are borrowed: decode or copy them before any other call. */
  get(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<StoredValue | undefined>
  /** Borrowed likewise. NOT_SUPPORTED where the storage cannot read synchronously. */
  getSync(key: Uint8Array, snapshot?: StoreSnapshot): StoredValue | undefined
  /** Undefined for an absent key, NEVER for one without expiry. Merges no operand and reads no value log. */
  expiryOf(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<number | undefined>
  scan(request: ScanRequest): StoreScan
  /** One made `forTransaction` also stops the clock: its reads see what was unexpired when it was made. */
  snapshot(forTransaction?: boolean): StoreSnapshot
  /** A promise once callers have kept the thread for a few milliseconds. Asynchronous reads end by awaiting it. */
  pace(): Promise<void> | undefined

  /** An operand's expiry applies only if the operand creates the key. */
  write(batch: Batch, durability: Durability, conflictCheck?: ConflictCheck): Promise<void>
  /** Reads and writes one key atomically, in call order with `write`. What `rewrite` throws rejects the call. */
  update(key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void>
  /**
   * Until when the reads from a snapshot hold: 0 if one of their keys has been written since, or else a time before
   * which none of them expires, which may be NEVER. It may miss a write that commits after the call.
   */
  validUntil(check: ConflictCheck): Promise<number>
  /** A listener that is given several times is still called once for a commit. Returns a function that stops it. */
  watch(ranges: readonly KeyRange[], listener: CommitListener): () => void

  flush(): Promise<void>
  compact(range: KeyRange, options: LongCallOptions): Promise<void>
  collectGarbage(): Promise<void>
  settle(): Promise<void>
  stats(): Promise<StoreStats>
  /** The versions of a key that are not in a table yet, newest first. */
  unflushedVersions(key: Uint8Array): Promise<StoredVersion[]>
  pinFiles(): Promise<PinnedFiles>
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void
  /** Finishes accepted writes. Safe to call twice. */
  close(): Promise<void>
}
