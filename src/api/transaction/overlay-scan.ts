import { compareBytes, type KeyRange, keyAfter, NO_BYTES } from '../../base/bytes.ts'
import { NEVER } from '../../base/entry.ts'
import type { ScanBatch, ScanRequest, StoreScan } from '../../engine/contract/store.ts'
import { intersect } from '../arguments/bounds.ts'
import { entriesOf, type ScannedEntry } from '../codec/batch-decoder.ts'
import { applyHistory, type Overlay } from './overlay.ts'

type Outcome = ScannedEntry['value']

/** What a scan needs from its transaction. */
export interface ScanOwner {
  overlay: Overlay
  now(): number
  pace(): Promise<void> | undefined
  /** Notes a range as read. The scan widens it in place as it goes on. */
  noteRead(range: KeyRange): void
  forget(scan: StoreScan): void
}

/**
 * Merges a scan of the snapshot with the transaction's own writes. It gives one entry at a time, however many it has
 * fetched, so that the range noted as read ends at the last entry that the cursor's user was given.
 */
export class OverlayScan implements StoreScan {
  readonly #owner: ScanOwner
  readonly #request: ScanRequest
  readonly #stored: StoreScan
  readonly #seenCount: number
  /** In the scan's direction. */
  readonly #ownKeys: Uint8Array[]
  #ownIndex = 0
  /** Fetched and not used yet, the next one last. */
  #fetched: ScannedEntry[] = []
  #storedDone = false
  /** What is left of the range after the last seek, and how much of that has been read. */
  #leg: KeyRange
  #covered: KeyRange | undefined

  constructor(owner: ScanOwner, request: ScanRequest, stored: StoreScan) {
    this.#owner = owner
    this.#request = request
    this.#stored = stored
    this.#leg = request
    this.#seenCount = owner.overlay.writeCount
    this.#ownKeys = owner.overlay.keysIn(request)
    if (request.reverse) this.#ownKeys.reverse()
  }

  async next(maxCount: number): Promise<ScanBatch> {
    for (;;) {
      while (this.#fetched.length === 0 && !this.#storedDone) this.#unpack(await this.#stored.next(maxCount))
      const own: Uint8Array | undefined = this.#ownKeys[this.#ownIndex]
      const nextStored = this.#fetched.at(-1)
      const order = own && nextStored ? this.#compare(own, nextStored.key) : own ? -1 : 1
      if (order <= 0) this.#ownIndex++
      const stored = order >= 0 ? this.#fetched.pop() : undefined
      const key = stored?.key ?? own
      this.#cover(key)
      if (!key) return batchOf(NO_BYTES, undefined)
      const outcome = this.#resolve(key, stored?.value)
      if (outcome) return batchOf(key, outcome)
      // The transaction may have hidden any number of entries in a row.
      const pause = this.#owner.pace()
      if (pause) await pause
    }
  }

  seek(key: Uint8Array): void {
    const { start, end, reverse } = this.#request
    this.#stored.seek(key)
    this.#fetched = []
    this.#storedDone = false
    const found = this.#ownKeys.findIndex((own) => this.#compare(own, key) >= 0)
    this.#ownIndex = found < 0 ? this.#ownKeys.length : found
    this.#leg = intersect(this.#request, reverse ? { start, end: keyAfter(key) } : { start: key, end })
    this.#covered = undefined
  }

  close(): void {
    this.#owner.forget(this)
    this.#stored.close()
  }

  #compare(a: Uint8Array, b: Uint8Array): number {
    return this.#request.reverse ? compareBytes(b, a) : compareBytes(a, b)
  }

  #unpack(batch: ScanBatch): void {
    this.#fetched = entriesOf(batch).reverse()
    this.#storedDone = batch.done
  }

  /** Notes everything up to and with `key` as read; without one, the whole leg. */
  #cover(key: Uint8Array | undefined): void {
    const { start, end } = this.#leg
    if (!this.#covered) {
      this.#covered = { start, end }
      this.#owner.noteRead(this.#covered)
    }
    if (this.#request.reverse) this.#covered.start = key ?? start
    else this.#covered.end = key ? keyAfter(key) : end
  }

  #resolve(key: Uint8Array, stored: Outcome | undefined): Outcome | undefined {
    const history = this.#owner.overlay.historyOf(key, this.#seenCount)
    const under = history.needsStored ? stored : undefined
    if (history.writes.length === 0 || (under && 'code' in under)) return under
    return applyHistory(history, under && { value: under, expiresAtMs: NEVER }, this.#owner.now())?.value
  }
}

/** One entry or, without an outcome, the end. */
function batchOf(key: Uint8Array, outcome: Outcome | undefined): ScanBatch {
  return {
    count: outcome ? 1 : 0,
    keys: key,
    values: NO_BYTES,
    ends: Uint32Array.of(key.length, 0),
    asciiKeys: false,
    asciiValues: false,
    overrides: outcome && new Map([[0, outcome]]),
    done: !outcome,
  }
}
