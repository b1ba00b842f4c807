import type { DataStore } from '../../api/db-context.ts'
import { type MaybePromise, mapKeyOf } from '../../base/bytes.ts'
import { failure } from '../../base/errors.ts'
import { type RangeSet, withRange } from '../../base/ranges/range-set.ts'
import { rangeAt, type TextRange } from '../../base/ranges/range-tree.ts'
import type { ScanRequest, Store, StoredValue, StoreScan, StoreSnapshot } from '../../engine/contract/store.ts'
import { type ReadTracker, TrackedScan } from './tracked-scan.ts'

/** What one run of a live query reads through: a snapshot that stops the clock, and the ranges read from it. */
export class TrackedStore implements DataStore, ReadTracker {
  readonly tracksReads = true
  reads: RangeSet
  readonly #store: Store
  readonly #snapshot: StoreSnapshot
  readonly #scans = new Set<StoreScan>()
  #readCount = 0

  constructor(store: Store) {
    this.#store = store
    this.#snapshot = store.snapshot(true)
  }

  now(): number {
    return this.#store.now()
  }

  pace(): Promise<void> | undefined {
    return this.#store.pace()
  }

  /** The state never changes, so there is nothing more to hold. */
  snapshot(): StoreSnapshot {
    return { release() {} }
  }

  get(key: Uint8Array): MaybePromise<StoredValue | undefined> {
    return this.#store.get(this.#noteKey(key), this.#snapshot)
  }

  getSync(key: Uint8Array): StoredValue | undefined {
    return this.#store.getSync(this.#noteKey(key), this.#snapshot)
  }

  expiryOf(key: Uint8Array): MaybePromise<number | undefined> {
    return this.#store.expiryOf(this.#noteKey(key), this.#snapshot)
  }

  scan(request: ScanRequest): StoreScan {
    const scan = new TrackedScan(this, request, this.#store.scan({ ...request, snapshot: this.#snapshot }))
    this.#scans.add(scan)
    return scan
  }

  async write(): Promise<never> {
    throw failure('READ_ONLY', 'A live query cannot write.')
  }

  update(): Promise<never> {
    return this.write()
  }

  noteRead(range: TextRange, entryCount: number): void {
    this.reads = withRange(this.reads, range)
    this.#readCount += entryCount
  }

  forget(scan: StoreScan): void {
    this.#scans.delete(scan)
  }

  /** See `Store.validUntil`. */
  validUntil(): Promise<number> {
    return this.#store.validUntil({ snapshot: this.#snapshot, reads: this.reads, readCount: this.#readCount })
  }

  /** Safe to call twice. */
  release(): void {
    for (const scan of this.#scans) scan.close()
    this.#snapshot.release()
  }

  #noteKey(key: Uint8Array): Uint8Array {
    this.noteRead(rangeAt(mapKeyOf(key)), 1)
    return key
  }
}
