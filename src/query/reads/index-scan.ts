// Scans an index's entries, and gives the rows that they point at. Both come from one snapshot, through the store's
// ordinary `scan` and `get`, so a transaction or a live query sees all that was read.
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import type { DataStore } from '../../api/db-context.ts'
import type { OrderRequest } from '../../api/ranges/order.ts'
import { VarveSnapshot } from '../../api/snapshot.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { compareBytes, NO_BYTES } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import { type PortableError, toPortable } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import type { ScanBatch, StoredValue, StoreScan, StoreSnapshot } from '../../engine/contract/store.ts'
import type { OpenIndex } from '../indexes/row-keys.ts'
import { type IndexEntry, indexEntriesOf } from './entries.ts'
import { type OwnEntries, ownEntriesOf } from './own-writes.ts'

/** Rows that are asked for at once. The size of those that have to be waited for is not known ahead. */
const MAX_ROWS = 128
const MAX_ROW_BYTES = MIB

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
const ownBytes = (row: StoredValue | undefined): Row => (row instanceof Uint8Array ? row.slice() : row)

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
  /** After a seek in reverse. The stored scan takes that position in, and it may be a claim's. */
  #leftOut: Uint8Array | undefined

  constructor(scanned: ScannedIndex, store: DataStore, request: OrderRequest, given: unknown) {
    const { start, end, reverse, countOnly } = request
    const [snapshot, release] = VarveSnapshot.share(given, store)
    this.#scanned = scanned
    this.#store = store
    this.#request = request
    this.#snapshot = snapshot
    this.#release = release
    this.#own = ownEntriesOf(store, scanned, request)
    // Only a claim has a value: its primary key.
    const keysOnly = !scanned.index.definition.unique || (countOnly === true && !this.#own)
    this.#stored = store.scan({ start, end, reverse, keysOnly, snapshot })
  }

  async next(maxCount: number): Promise<ScanBatch> {
    if (this.#entries.length === 0 && !this.#isStoredDone) {
      const batch = await this.#nextStored(maxCount)
      if (this.#request.countOnly && !this.#own) return batch
      const leftOut = this.#leftOut
      const found = indexEntriesOf(batch, this.#scanned.prefix.length)
      const kept = leftOut ? found.filter(({ position }) => compareBytes(position, leftOut) < 0) : found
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
    if (this.#request.reverse) this.#leftOut = position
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

  async #nextRows(maxCount: number): Promise<IndexBatch> {
    const key = new ByteWriter(64)
    const asked: (Row | Promise<Row>)[] = []
    const count = Math.min(maxCount, MAX_ROWS, this.#entries.length)
    for (let bytes = 0; asked.length < count && bytes < MAX_ROW_BYTES; ) {
      key.length = 0
      key.raw(this.#scanned.codec.prefix)
      key.raw(this.#entries[asked.length].primaryKey)
      const row = this.#read(key.view())
      if (row instanceof Uint8Array) bytes += row.length
      asked.push(row)
    }
    const rows = asked.some(isPromise) ? await Promise.all(asked) : (asked as Row[])
    // A snapshot does not stop the clock, so a row may have expired since its entry was scanned.
    const entries = this.#entries.splice(0, rows.length).filter((_, i) => rows[i])
    return { ...this.#batchOf(entries), overrides: new Map(rows.filter((row) => row !== undefined).entries()) }
  }

  /** A row that cannot be read fails the cursor only when it is reached. */
  #read(storedKey: Uint8Array): Row | Promise<Row> {
    try {
      const row = this.#store.get(storedKey, this.#snapshot)
      return isPromise(row) ? row.then(undefined, unreadable) : ownBytes(row)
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
    const done = this.#isStoredDone && this.#entries.length === 0
    const batch = { count: entries.length, keys: keys.bytes, values: NO_BYTES, ends, done }
    return { ...batch, asciiKeys: false, asciiValues: false, entries }
  }
}
