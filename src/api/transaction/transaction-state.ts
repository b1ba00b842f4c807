import { Serial } from '../../base/async/serial.ts'
import { type MaybePromise, mapKeyOf, NO_BYTES } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import { NEVER } from '../../base/entry.ts'
import { MAX_BATCH_BYTES } from '../../base/limits.ts'
import type { Footprint } from '../../base/ranges/range-lock.ts'
import { coarsen, type RangeSet, rangeSetOf, withRange } from '../../base/ranges/range-set.ts'
import { rangeAt, type TextRange } from '../../base/ranges/range-tree.ts'
import type {
  Durability,
  Rewrite,
  ScanRequest,
  Store,
  StoredValue,
  StoreScan,
  StoreSnapshot,
} from '../../engine/contract/store.ts'
import { type Batch, copyBatch, rangesWrittenBy, WriteBatch } from '../../lsm/wal/write-batch.ts'
import type { MergerLookup } from '../../merge-operator/merger-lookup.ts'
import { DURABILITIES } from '../arguments/call-options.ts'
import { BlobWrites } from '../codec/blob-writes.ts'
import { tooLarge } from '../codec/keyspace-codec.ts'
import type { DataStore } from '../db-context.ts'
import { applyHistory, Overlay, type State, type Wanted } from './overlay.ts'
import { OverlayScan, type ScanOwner } from './overlay-scan.ts'

/** The stored state never changes under a transaction, so a snapshot within it need only keep its own writes. */
interface OverlaySnapshot extends StoreSnapshot {
  /** Absent until the earlier writes, which wait for a Blob, are in. */
  overlay?: Overlay
}

/** One run of a transaction: a snapshot, the writes that wait for the commit, and the ranges that were read. */
export class TransactionState implements DataStore, ScanOwner {
  readonly mergerFor: MergerLookup
  readonly blobWrites = new BlobWrites()
  readonly now = (): number => this.#store.now()
  readonly #store: Store
  readonly #snapshot: StoreSnapshot
  overlay = new Overlay()
  #reads: RangeSet
  #readCount = 0
  readonly #scans = new Set<StoreScan>()
  readonly #batch = new WriteBatch()
  /** The strongest that any write asked for. */
  #durability: Durability = 'buffered'
  /** An update waits for its read, and later writes wait for the update. */
  readonly #waiting = new Serial()

  constructor(store: Store, mergerFor: MergerLookup) {
    this.#store = store
    this.mergerFor = mergerFor
    this.#snapshot = store.snapshot(true)
  }

  get written(): Uint8Array {
    return this.#batch.out.view()
  }

  get writtenRanges(): Iterable<TextRange> {
    return rangesWrittenBy(this.written)
  }

  get footprint(): Footprint {
    return { reads: coarsen(this.#reads), writes: coarsen(rangeSetOf(this.writtenRanges)) }
  }

  pace(): Promise<void> | undefined {
    return this.#store.pace()
  }

  snapshot(): OverlaySnapshot {
    const snapshot: OverlaySnapshot = { release() {} }
    const fill = async () => {
      snapshot.overlay = this.overlay
    }
    if (this.blobWrites.hasEarlierWrites) this.blobWrites.inOrder(fill)
    else fill()
    return snapshot
  }

  get(key: Uint8Array, snapshot?: OverlaySnapshot): MaybePromise<StoredValue | undefined> {
    if (this.#mustWait(snapshot)) {
      return this.#inTurn(key, (own) => {
        const found = this.get(own, snapshot)
        // Bytes that come without a promise are only borrowed.
        return found instanceof Uint8Array ? found.slice() : found
      })
    }
    const apply = this.#prepareRead(key, 'value', snapshot)
    const finish = (value?: StoredValue) => apply.to(value && { value, expiresAtMs: NEVER })?.value
    const stored = apply.needsStored ? this.#store.get(key, this.#snapshot) : undefined
    return isPromise(stored) ? stored.then(finish) : finish(stored)
  }

  getSync(key: Uint8Array): StoredValue | undefined {
    const apply = this.#prepareRead(key, 'value')
    const value = apply.needsStored ? this.#store.getSync(key, this.#snapshot) : undefined
    return apply.to(value && { value, expiresAtMs: NEVER })?.value
  }

  expiryOf(key: Uint8Array, snapshot?: OverlaySnapshot): MaybePromise<number | undefined> {
    if (this.#mustWait(snapshot)) return this.#inTurn(key, (own) => this.expiryOf(own, snapshot))
    const apply = this.#prepareRead(key, 'expiry', snapshot)
    const finish = (expiresAtMs?: number) =>
      apply.to(expiresAtMs === undefined ? undefined : { value: NO_BYTES, expiresAtMs })?.expiresAtMs
    const stored = apply.needsStored ? this.#store.expiryOf(key, this.#snapshot) : undefined
    return isPromise(stored) ? stored.then(finish) : finish(stored)
  }

  scan(request: ScanRequest): StoreScan {
    const scan = new OverlayScan(this, request, this.#store.scan({ ...request, snapshot: this.#snapshot }))
    this.#scans.add(scan)
    return scan
  }

  noteRead(range: TextRange, entryCount: number): void {
    this.#reads = withRange(this.#reads, range)
    this.#readCount += entryCount
  }

  forget(scan: StoreScan): void {
    this.#scans.delete(scan)
  }

  async write(batch: Batch, durability: Durability): Promise<void> {
    if (!this.#waiting.pending) return this.#keep(batch, durability)
    const own = copyBatch(batch)
    return this.#waiting.run(() => this.#keep(own, durability))
  }

  update(key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    return this.#waiting.runAtOnce(async () => {
      // It has had its turn, and must not wait for later Blobs.
      const now = { overlay: this.overlay, release() {} }
      const expiresAtMs = (await this.expiryOf(key, now)) ?? NEVER
      const found = this.get(key, now)
      const value = isPromise(found) ? await found : found
      this.#keep(rewrite(value, value ? expiresAtMs : NEVER), durability)
    })
  }

  /** Waits for the calls that the work did not await. After this, what was read and written is complete. */
  async finish(): Promise<void> {
    await this.#waiting.pending
    this.#closeScans()
  }

  /** Fails with CONFLICT if what was read no longer holds. A run that wrote nothing takes its place at its start. */
  async commit(): Promise<void> {
    if (this.#batch.count === 0) return
    const check = { snapshot: this.#snapshot, reads: this.#reads, readCount: this.#readCount }
    await this.#store.write(this.#batch.view(), this.#durability, check)
  }

  release(): void {
    this.#closeScans()
    this.#snapshot.release()
  }

  /** A scan notes what it has read as it closes. */
  #closeScans(): void {
    for (const scan of this.#scans) scan.close()
  }

  #mustWait(snapshot: OverlaySnapshot | undefined): boolean {
    return !snapshot?.overlay && this.blobWrites.hasEarlierWrites
  }

  #inTurn<T>(key: Uint8Array, read: (key: Uint8Array) => MaybePromise<T>): Promise<T> {
    const own = key.slice()
    return this.blobWrites.inOrder(async () => read(own))
  }

  #prepareRead(key: Uint8Array, wanted: Wanted, snapshot?: OverlaySnapshot) {
    const name = mapKeyOf(key)
    const history = (snapshot?.overlay ?? this.overlay).historyOf(name, wanted, this.now)
    if (history.needsStored) this.noteRead(rangeAt(name), 1)
    return { needsStored: history.needsStored, to: (stored?: State) => applyHistory(history, stored, this.mergerFor) }
  }

  #keep(batch: Batch, durability: Durability): void {
    const writtenBytes = this.#batch.out.length + batch.operations.length
    if (writtenBytes > MAX_BATCH_BYTES) throw tooLarge('The transaction', writtenBytes, MAX_BATCH_BYTES)
    const start = this.#batch.out.length
    // The overlay keeps views of these bytes. They stay valid when the batch moves to a larger buffer.
    this.overlay = this.overlay.withOperations(this.#batch.append(batch).out.bytes.subarray(start, writtenBytes))
    if (DURABILITIES.indexOf(durability) > DURABILITIES.indexOf(this.#durability)) this.#durability = durability
  }
}
