import { bytesOfMapKey, mapKeyOf, NO_BYTES } from '../../base/bytes.ts'
import { NEVER } from '../../base/entry.ts'
import { findOverlap, textRangeOf } from '../../base/ranges/range-set.ts'
import { firstFrom, lastBefore, rangeAt, type TextRange } from '../../base/ranges/range-tree.ts'
import type { ScanBatch, ScanRequest, StoreScan } from '../../engine/contract/store.ts'
import type { MergerLookup } from '../../merge-operator/merger-lookup.ts'
import { entriesOf, type ScannedEntry } from '../codec/batch-decoder.ts'
import { applyHistory, type Overlay } from './overlay.ts'

type Outcome = ScannedEntry['value']

/** After this many hidden keys in a row, their range is marked as cleared, so that later scans seek past it. */
const HIDDEN_KEYS_WORTH_MARKING = 8

/** What a scan needs from its transaction. */
export interface ScanOwner {
  overlay: Overlay
  readonly mergerFor: MergerLookup
  readonly now: () => number
  pace(): Promise<void> | undefined
  noteRead(range: TextRange, entryCount: number): void
  forget(scan: StoreScan): void
}

/**
 * Merges a scan of the snapshot with the transaction's own writes. It gives one entry at a time, however many it has
 * fetched, so that the range noted as read ends at the last entry that the cursor's user was given.
 */
export class OverlayScan implements StoreScan {
  readonly #owner: ScanOwner
  readonly #request: ScanRequest
  readonly #bounds: TextRange
  readonly #stored: StoreScan
  #overlay: Overlay
  /** Fetched and not used yet, the next one last. */
  #fetched: (ScannedEntry & { name: string })[] = []
  #lastFetched: string | undefined
  #storedDone = false
  /** Two points between keys: where the scan started or last sought, and how far it has read from there. */
  #origin: string
  #position: string
  #entryCount = 0

  constructor(owner: ScanOwner, request: ScanRequest, stored: StoreScan) {
    this.#owner = owner
    this.#request = request
    this.#bounds = textRangeOf(request)
    this.#stored = stored
    this.#overlay = owner.overlay
    this.#origin = this.#position = request.reverse ? this.#bounds.end : this.#bounds.start
  }

  async next(maxCount: number): Promise<ScanBatch> {
    const { reverse } = this.#request
    const from = this.#position
    for (let hiddenCount = 0; ; hiddenCount++) {
      while (this.#fetched.length === 0 && !this.#storedDone) await this.#fetch(Math.max(maxCount, hiddenCount))
      const next = this.#takeNext()
      const outcome = next && this.#resolve(next.name, next.value)
      if (outcome || !next) {
        // The point before the entry, or else the end of the range.
        const to = next ? (reverse ? `${next.name}\0` : next.name) : this.#position
        if (hiddenCount >= HIDDEN_KEYS_WORTH_MARKING) this.#markEmpty(this.#between(from, to))
        return batchOf(next?.key ?? NO_BYTES, outcome)
      }
      // The transaction may have hidden any number of entries in a row.
      const pause = this.#owner.pace()
      if (pause) await pause
    }
  }

  seek(key: Uint8Array): void {
    const { start, end } = this.#bounds
    const point = this.#request.reverse ? `${mapKeyOf(key)}\0` : mapKeyOf(key)
    this.#noteRead()
    this.#stored.seek(key)
    this.#fetched = []
    this.#lastFetched = undefined
    this.#storedDone = false
    const [, clamped] = [start, point, end].sort()
    this.#origin = this.#position = clamped
  }

  close(): void {
    this.#noteRead()
    this.#owner.forget(this)
    this.#stored.close()
  }

  #between(from: string, to: string): TextRange {
    return this.#request.reverse ? { start: to, end: from } : { start: from, end: to }
  }

  #noteRead(): void {
    this.#owner.noteRead(this.#between(this.#origin, this.#position), this.#entryCount)
    this.#origin = this.#position
    this.#entryCount = 0
  }

  async #fetch(maxCount: number): Promise<void> {
    const last = this.#lastFetched
    const cleared = last !== undefined && findOverlap(this.#overlay.cleared, rangeAt(last))
    const farEdge = cleared && (this.#request.reverse ? cleared.start : cleared.end)
    if (farEdge && farEdge !== last) this.#stored.seek(bytesOfMapKey(farEdge))
    const batch = await this.#stored.next(maxCount)
    this.#fetched = entriesOf(batch)
      .map(({ key, value }) => ({ key, value, name: mapKeyOf(key) }))
      .reverse()
    this.#lastFetched = this.#fetched[0]?.name
    this.#storedDone = batch.done
  }

  /** Moves past the next key, stored or own. Without one, it moves to the end of the range. */
  #takeNext(): { key: Uint8Array; name: string; value?: Outcome } | undefined {
    const { reverse } = this.#request
    const { start, end } = this.#bounds
    const found = (reverse ? lastBefore : firstFrom)(this.#overlay.writes, this.#position)
    const own = found && found.start >= start && found.start < end ? found : undefined
    const stored = this.#fetched.at(-1)
    const isOwnFirst = own && (!stored || (reverse ? own.start > stored.name : own.start < stored.name))
    const next = isOwnFirst ? { key: own.value.key, name: own.start } : this.#fetched.pop()
    this.#position = reverse ? (next?.name ?? start) : next ? `${next.name}\0` : end
    this.#entryCount++
    return next
  }

  #resolve(name: string, stored: Outcome | undefined): Outcome | undefined {
    const history = this.#overlay.historyOf(name, this.#request.keysOnly ? 'presence' : 'value', this.#owner.now)
    const under = history.needsStored ? stored : undefined
    if (under && 'code' in under) return under
    return applyHistory(history, under && { value: under, expiresAtMs: NEVER }, this.#owner.mergerFor)?.value
  }

  /** Changes no read's result. It is left undone if the transaction has written since, perhaps into the range. */
  #markEmpty(range: TextRange): void {
    if (this.#owner.overlay === this.#overlay) this.#overlay = this.#owner.overlay = this.#overlay.withCleared(range)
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
