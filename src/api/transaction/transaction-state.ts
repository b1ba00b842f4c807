import { Serial } from '../../base/async/serial.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { type KeyRange, keyAfter, type MaybePromise, NO_BYTES } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import { NEVER } from '../../base/entry.ts'
import { MAX_BATCH_BYTES } from '../../base/limits.ts'
import type {
  Durability,
  Rewrite,
  ScanRequest,
  Store,
  StoredValue,
  StoreScan,
  StoreSnapshot,
} from '../../engine/contract/store.ts'
import { type Batch, copyBatch, WriteBatch } from '../../lsm/wal/write-batch.ts'
import { isEmpty } from '../arguments/bounds.ts'
import { DURABILITIES } from '../arguments/call-options.ts'
import { tooLarge } from '../codec/keyspace-codec.ts'
import type { DataStore } from '../db-context.ts'
import { applyHistory, Overlay, type State } from './overlay.ts'
import { OverlayScan, type ScanOwner } from './overlay-scan.ts'

/** The stored state never changes under a transaction, so a snapshot within it need only count its own writes. */
interface OverlaySnapshot extends StoreSnapshot {
  seenCount?: number
}

/** One run of a transaction: a snapshot, the writes that wait for the commit, and the ranges that were read. */
export class TransactionState implements DataStore, ScanOwner {
  readonly overlay = new Overlay()
  readonly #store: Store
  readonly #snapshot: StoreSnapshot
  readonly #startedAtMs: number
  readonly #reads: KeyRange[] = []
  readonly #scans = new Set<StoreScan>()
  readonly #batches: Batch[] = []
  #writtenBytes = 0
  /** The strongest that any write asked for. */
  #durability: Durability = 'buffered'
  /** An update waits for its read, and later writes wait for the update. */
  readonly #waiting = new Serial()

  constructor(store: Store) {
    this.#store = store
    this.#startedAtMs = store.now()
    this.#snapshot = store.snapshot(true)
  }

  now(): number {
    return this.#store.now()
  }

  pace(): Promise<void> | undefined {
    return this.#store.pace()
  }

  snapshot(): OverlaySnapshot {
    return { seenCount: this.overlay.writeCount, release() {} }
  }

  get(key: Uint8Array, snapshot?: OverlaySnapshot): MaybePromise<StoredValue | undefined> {
    const apply = this.#prepareRead(key, snapshot)
    const finish = (value?: StoredValue) => apply.to(value && { value, expiresAtMs: NEVER })?.value
    const stored = apply.needsStored ? this.#store.get(key, this.#snapshot) : undefined
    return isPromise(stored) ? stored.then(finish) : finish(stored)
  }

  getSync(key: Uint8Array): StoredValue | undefined {
    const apply = this.#prepareRead(key)
    const value = apply.needsStored ? this.#store.getSync(key, this.#snapshot) : undefined
    return apply.to(value && { value, expiresAtMs: NEVER })?.value
  }

  expiryOf(key: Uint8Array, snapshot?: OverlaySnapshot): MaybePromise<number | undefined> {
    const apply = this.#prepareRead(key, snapshot)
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

  noteRead(range: KeyRange): void {
    this.#reads.push(range)
  }

  forget(scan: StoreScan): void {
    this.#scans.delete(scan)
  }

  async write(batch: Batch, durability: Durability): Promise<void> {
    const own = copyBatch(batch)
    if (this.#waiting.pending) return this.#waiting.runAtOnce(async () => this.#keep(own, durability))
    this.#keep(own, durability)
  }

  update(key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    return this.#waiting.runAtOnce(async () => {
      const expiresAtMs = (await this.expiryOf(key)) ?? NEVER
      const found = this.get(key)
      const value = isPromise(found) ? await found : found
      this.#keep(rewrite(value, value ? expiresAtMs : NEVER), durability)
    })
  }

  /** Fails with CONFLICT if what was read no longer holds. */
  async commit(): Promise<void> {
    await this.#waiting.pending
    const reads = this.#reads.filter((range) => !isEmpty(range))
    const conflictCheck = { snapshot: this.#snapshot, startedAtMs: this.#startedAtMs, reads }
    const batch = new WriteBatch(new ByteWriter(this.#writtenBytes))
    for (const part of this.#batches) batch.append(part)
    // Even without writes there is a check: a snapshot does not stop the clock, so two reads may have disagreed.
    if (batch.count > 0 || this.now() > this.#startedAtMs)
      await this.#store.write(batch.view(), this.#durability, conflictCheck)
  }

  release(): void {
    for (const scan of this.#scans) scan.close()
    this.#snapshot.release()
  }

  #prepareRead(key: Uint8Array, snapshot?: OverlaySnapshot) {
    const history = this.overlay.historyOf(key, snapshot?.seenCount ?? this.overlay.writeCount)
    if (history.needsStored) this.noteRead({ start: key.slice(), end: keyAfter(key) })
    return { needsStored: history.needsStored, to: (stored?: State) => applyHistory(history, stored, this.now()) }
  }

  #keep(batch: Batch, durability: Durability): void {
    const writtenBytes = this.#writtenBytes + batch.operations.length
    if (writtenBytes > MAX_BATCH_BYTES) throw tooLarge('The transaction', writtenBytes, MAX_BATCH_BYTES)
    this.#writtenBytes = writtenBytes
    this.#batches.push(batch)
    this.overlay.add(batch.operations)
    if (DURABILITIES.indexOf(durability) > DURABILITIES.indexOf(this.#durability)) this.#durability = durability
  }
}
