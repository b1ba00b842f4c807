// An index as a transaction sees it. Its writes reach the stored index only at the commit, so a scan leaves out the
// stored entries of every row that it has written, and merges in the entries that those writes will make.
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import type { DataStore } from '../../api/db-context.ts'
import { compareBytes, concatBytes, holds, type KeyRange, mapKeyOf } from '../../base/bytes.ts'
import { parseEntry } from '../../base/entry.ts'
import { listedKeys } from '../../engine/contract/catalog.ts'
import { INDEX_KEYS, RANGE_DELETE, readOperations, type StoredOperation } from '../../lsm/wal/write-batch.ts'
import type { IndexEntry } from './entries.ts'

/** Up to this many new entries are put in place one by one. More are sorted. */
const MAX_INSERTED = 64

interface Index {
  readonly codec: KeyspaceCodec
  /** Ends in the index id. */
  readonly prefix: Uint8Array
}

interface OwnEntry extends IndexEntry {
  position: Uint8Array
  expiresAtMs: number
  isReplaced: boolean
}

/** No index key is the start of another, so this is the order of their positions. */
function compareEntries(a: IndexEntry, b: IndexEntry): number {
  return compareBytes(a.key, b.key) || compareBytes(a.primaryKey, b.primaryKey)
}

/** The first place in `sorted` that is not before `position`. */
function placeOf(sorted: readonly OwnEntry[], position: Uint8Array): number {
  let [low, high] = [0, sorted.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (compareBytes(sorted[middle].position, position) < 0) low = middle + 1
    else high = middle
  }
  return low
}

/** One transaction's writes to one index. It takes in each write once. */
class OwnWrites {
  /** How much of the transaction's operations it has taken in. It also serves as a clock. */
  readBytes = 0
  sorted: OwnEntry[] = []
  readonly #index: Index
  /** By stored key. `since` is `readBytes` before the row's first write. */
  readonly #rows = new Map<string, { key: Uint8Array; since: number; entries: OwnEntry[] }>()
  readonly #clears: (KeyRange & { since: number })[] = []
  /** Since `sorted` was last brought up to date. */
  #changed: OwnEntry[] = []

  constructor(index: Index) {
    this.#index = index
  }

  get isEmpty(): boolean {
    return this.#rows.size === 0 && this.#clears.length === 0
  }

  catchUp(written: Uint8Array): void {
    let row: StoredOperation | undefined
    for (const operation of readOperations(written.subarray(this.readBytes))) {
      if (operation.type !== INDEX_KEYS) row = operation
      else if (row && holds(this.#index.codec.range, row.key)) this.#add(row, operation.value)
    }
    this.readBytes = written.length
    const changed = new Set(this.#changed.splice(0))
    if (changed.size > MAX_INSERTED) {
      this.sorted = [...this.sorted, ...changed].filter((entry) => !entry.isReplaced).sort(compareEntries)
      return
    }
    for (const entry of changed) {
      const at = placeOf(this.sorted, entry.position)
      if (!entry.isReplaced) this.sorted.splice(at, 0, entry)
      else if (this.sorted[at] === entry) this.sorted.splice(at, 1)
    }
  }

  /** Whether the row had been written when this much had been taken in. */
  wrote(primaryKey: Uint8Array, readBytes: number): boolean {
    const key = concatBytes([this.#index.codec.prefix, primaryKey])
    const wasPut = (this.#rows.get(mapKeyOf(key))?.since ?? Infinity) < readBytes
    return wasPut || this.#clears.some((clear) => clear.since < readBytes && holds(clear, key))
  }

  #add({ type, key, value }: StoredOperation, list: Uint8Array): void {
    if (type === RANGE_DELETE) {
      const range = { start: key, end: value, since: this.readBytes }
      this.#clears.push(range)
      for (const row of this.#rows.values()) if (holds(range, row.key)) this.#retire(row.entries)
      return
    }
    const { codec, prefix } = this.#index
    const row = this.#rows.get(mapKeyOf(key)) ?? { key, since: this.readBytes, entries: [] }
    this.#rows.set(mapKeyOf(key), row)
    this.#retire(row.entries)
    const primaryKey = key.subarray(codec.prefix.length)
    const { expiresAtMs } = parseEntry(type, value)
    for (const { bytes } of listedKeys(list)) {
      if (bytes[0] !== prefix.at(-1)) continue
      const position = concatBytes([prefix, bytes.subarray(1), primaryKey])
      const indexKey = position.subarray(0, position.length - primaryKey.length)
      const entry = { key: indexKey, position, primaryKey, expiresAtMs, isReplaced: false }
      row.entries.push(entry)
      this.#changed.push(entry)
    }
  }

  #retire(entries: OwnEntry[]): void {
    for (const entry of entries.splice(0)) {
      entry.isReplaced = true
      this.#changed.push(entry)
    }
  }
}

/** What one scan sees of them: the writes that came before it. */
export class OwnEntries {
  readonly #writes: OwnWrites
  readonly #readBytes: number
  readonly #direction: number
  /** In the scan's direction. */
  readonly #entries: OwnEntry[]
  #next = 0

  constructor(writes: OwnWrites, { start, end, reverse }: KeyRange & { reverse: boolean }, nowMs: number) {
    const [first, last] = [start, end].map((position) => placeOf(writes.sorted, position))
    this.#writes = writes
    this.#readBytes = writes.readBytes
    this.#direction = reverse ? -1 : 1
    this.#entries = writes.sorted.slice(first, last).filter(({ expiresAtMs }) => expiresAtMs > nowMs)
    if (reverse) this.#entries.reverse()
  }

  /** The stored entries that still count, with the transaction's own up to the last of them, or all with `isLast`. */
  mergeWith(stored: IndexEntry[], isLast: boolean): IndexEntry[] {
    const compare = (a: IndexEntry, b: IndexEntry): number => this.#direction * compareEntries(a, b)
    const merged = stored.filter(({ primaryKey }) => !this.#writes.wrote(primaryKey, this.#readBytes))
    const last = stored.at(-1)
    for (; this.#next < this.#entries.length; this.#next++) {
      const own = this.#entries[this.#next]
      if (!isLast && (!last || compare(own, last) > 0)) break
      merged.push(own)
    }
    return merged.sort(compare)
  }

  /** In reverse, `position` itself is left out. */
  seek(position: Uint8Array): void {
    const isAhead = (own: OwnEntry): boolean => compareBytes(own.position, position) < 0 === this.#direction < 0
    const found = this.#entries.findIndex(isAhead)
    this.#next = found < 0 ? this.#entries.length : found
  }
}

const byTransaction = new WeakMap<DataStore, Map<Index, OwnWrites>>()

/** Undefined outside a transaction, and in one that has not written to the keyspace. */
export function ownEntriesOf(store: DataStore, index: Index, request: KeyRange & { reverse: boolean }) {
  if (!store.written?.length) return undefined
  const byIndex = byTransaction.get(store) ?? new Map<Index, OwnWrites>()
  const writes = byIndex.get(index) ?? new OwnWrites(index)
  byTransaction.set(store, byIndex.set(index, writes))
  writes.catchUp(store.written)
  return writes.isEmpty ? undefined : new OwnEntries(writes, request, store.now())
}
