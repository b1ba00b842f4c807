// Scans an index's entries, and gives the rows that they point at. Both come from one snapshot, through the store's
// ordinary `scan` and `get`, so a transaction or a live query sees all that was read.
import { entriesOf } from '../../api/codec/batch-decoder.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import type { DataStore } from '../../api/db-context.ts'
import type { OrderRequest } from '../../api/ranges/order.ts'
import { VarveSnapshot } from '../../api/snapshot.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { compareBytes, holds, type KeyRange, keyAfter, type MaybePromise, NO_BYTES } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import { type PortableError, toPortable } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import type { ScanBatch, StoredValue, StoreScan, StoreSnapshot } from '../../engine/contract/store.ts'
import type { OpenIndex } from '../indexes/row-keys.ts'
import { claimAt, type IndexEntry, indexEntriesOf, positionOf } from './entries.ts'
import { type OwnEntries, ownEntriesOf } from './own-writes.ts'

/** Rows that are asked for at once. The size of those that have to be waited for is not known ahead. */
const MAX_ROWS = 128
const MAX_ROW_BYTES = MIB
const ROW_BYTES_GUESS = 192

export interface ScannedIndex {
  readonly codec: KeyspaceCodec
  readonly index: OpenIndex
  readonly prefix: Uint8Array
  checkReady(store: DataStore, snapshot: StoreSnapshot): Promise<void>
}

export interface IndexBatch extends ScanBatch {
  entries: IndexEntry[]
}

type Row = StoredValue | PortableError | undefined

const unreadable = (error: unknown): Row => toPortable(error, 'Reading a row')

/** Only an entry at either end can lie outside the range. */
function trimmed(entries: IndexEntry[], range: KeyRange): IndexEntry[] {
  return entries.filter((entry, i) => (i > 0 && i < entries.length - 1) || holds(range, positionOf(entry)))
}

export class IndexScan implements StoreScan {
  readonly #scanned: ScannedIndex
  readonly #store: DataStore
  readonly #request: OrderRequest
  readonly #snapshot: StoreSnapshot
  readonly #stored: StoreScan
  readonly #own: OwnEntries | undefined
  #release: (() => void) | undefined
  #isChecked = false
  /** Fetched, and not delivered yet. */
  #entries: IndexEntry[] = []
  #isStoredDone = false
  /** Set where the stored scan may give a claim too many, since a claim's stored key is only the start of its position. */
  #wanted: KeyRange | undefined

  constructor(scanned: ScannedIndex, store: DataStore, request: OrderRequest, given: unknown) {
    const { start, end, reverse, countOnly, after } = request
    const { unique } = scanned.index.definition
    const [snapshot, release] = VarveSnapshot.share(given, store)
    this.#scanned = scanned
    this.#store = store
    this.#request = request
    this.#snapshot = snapshot
    this.#release = release
    this.#own = ownEntriesOf(store, scanned, request)
    // Only a claim has a value: its primary key.
    const keysOnly = !unique || (countOnly === true && !this.#own)
    const claim = unique && after && !reverse ? claimAt(after, scanned.prefix.length) : undefined
    const isWidened = claim && compareBytes(keyAfter(after as Uint8Array), start) === 0
    if (unique && after) this.#wanted = request
    this.#stored = store.scan({ start: isWidened ? claim : start, end, reverse, keysOnly, snapshot })
  }

  async next(maxCount: number): Promise<ScanBatch> {
    if (this.#entries.length === 0 && !this.#isStoredDone) {
      const batch = await this.#nextStored(maxCount)
      if (this.#request.countOnly && !this.#own) return batch
      const wanted = this.#wanted
      const found = indexEntriesOf(batch, this.#scanned.prefix.length)
      const kept = wanted ? trimmed(found, wanted) : found
      this.#entries = this.#own?.mergeWith(kept, batch.done) ?? kept
      this.#isStoredDone = batch.done
    }
    return this.#request.keysOnly ? this.#batchOf(this.#entries.splice(0, maxCount)) : this.#nextRows(maxCount)
  }

  seek(position: Uint8Array): void {
    this.#stored.seek(position)
    this.#own?.seek(position)
    this.#entries = []
    this.#isStoredDone = false
    if (this.#request.reverse) this.#wanted = { start: NO_BYTES, end: position }
  }

  close(): void {
    this.#stored.close()
    this.#release?.()
    this.#release = undefined
  }

  /** The check travels to the owner tab with the first fetch. */
  async #nextStored(maxCount: number): Promise<ScanBatch> {
    if (this.#isChecked) return this.#stored.next(maxCount)
    this.#isChecked = true
    const fetch = async () => this.#stored.next(maxCount)
    const [, batch] = await Promise.all([this.#scanned.checkReady(this.#store, this.#snapshot), fetch()])
    return batch
  }

  /** Rows that come at once are copied into one buffer. The others, and the failures, take the place of their bytes. */
  #nextRows(maxCount: number): MaybePromise<IndexBatch> {
    const entries = this.#entries.slice(0, Math.min(maxCount, MAX_ROWS))
    const { keys, ends } = this.#batchOf(entries)
    const values = new ByteWriter(ROW_BYTES_GUESS * entries.length)
    const others = new Map<number, Row | Promise<Row>>()
    let count = 0
    for (; count < entries.length && values.length < MAX_ROW_BYTES; count++) {
      const row = this.#read(keys.subarray(count && ends[2 * count - 2], ends[2 * count]))
      if (ArrayBuffer.isView(row)) values.raw(row)
      else others.set(count, row)
      ends[2 * count + 1] = values.length
    }
    this.#entries.splice(0, count)
    const batch = {
      count,
      keys,
      values: values.bytes,
      ends,
      asciiKeys: false,
      asciiValues: false,
      entries,
      done: this.#isDone,
    }
    return others.size > 0 ? this.#complete(batch, others) : batch
  }

  /** A snapshot does not stop the clock, so a row may have expired since its entry was scanned. */
  async #complete(batch: IndexBatch, others: Map<number, Row | Promise<Row>>): Promise<IndexBatch> {
    const rows = await Promise.all(entriesOf(batch).map(({ value }, i) => (others.has(i) ? others.get(i) : value)))
    const entries = batch.entries.filter((_, i) => rows[i])
    return { ...this.#batchOf(entries), overrides: new Map(rows.filter((row) => row !== undefined).entries()) }
  }

  get #isDone(): boolean {
    return this.#isStoredDone && this.#entries.length === 0
  }

  /** A row that cannot be read fails the cursor only when it is reached. */
  #read(storedKey: Uint8Array): Row | Promise<Row> {
    try {
      const row = this.#store.get(storedKey, this.#snapshot)
      return isPromise(row) ? row.then(undefined, unreadable) : row
    } catch (error) {
      return unreadable(error)
    }
  }

  #batchOf(entries: IndexEntry[]): IndexBatch {
    const keys = new ByteWriter(32 * entries.length)
    const ends = new Uint32Array(2 * entries.length)
    entries.forEach(({ primaryKey }, i) => {
      keys.raw(this.#scanned.codec.prefix)
      keys.raw(primaryKey)
      ends[2 * i] = keys.length
    })
    const done = this.#isDone
    return {
      count: entries.length,
      keys: keys.bytes,
      values: NO_BYTES,
      ends,
      asciiKeys: false,
      asciiValues: false,
      entries,
      done,
    }
  }
}
