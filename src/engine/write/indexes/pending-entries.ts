// A batch under construction whose entries can be looked up, so that each call of a commit sees what the earlier ones
// wrote. The table holds places in the batch and no keys, so a write allocates nothing.
import { ByteReader } from '../../../base/byte-reader.ts'
import { compareBytes, holds, type KeyRange } from '../../../base/bytes.ts'
import { DELETE, NEVER, type ParsedEntry, PUT, parseEntry } from '../../../base/entry.ts'
import { RANGE_DELETE, WriteBatch } from '../../../lsm/wal/write-batch.ts'
import { copyShort } from './key-builder.ts'

export interface Savepoint {
  count: number
  bytes: number
  trackedCount: number
  clearCount: number
}

const NONE = -1
const CLEARED = parseEntry(DELETE, new Uint8Array(0))

/** FNV-1a, cut to what engines keep unboxed. */
function hashOf(key: Uint8Array): number {
  let hash = 0x811c9dc5 | 0
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key[i], 0x01000193)
  return hash >>> 2
}

export class PendingEntries {
  readonly batch = new WriteBatch()
  /** Tracked operations are numbered from 0. By hash: the newest. */
  readonly #newest = new Map<number, number>()
  /** By number: where the operation starts, and the one before it with the same hash. */
  readonly #offsets: number[] = []
  readonly #older: number[] = []
  readonly #clears: (KeyRange & { trackedCount: number })[] = []

  get trackedCount(): number {
    return this.#offsets.length
  }

  savepoint(): Savepoint {
    const { count, out } = this.batch
    const { trackedCount } = this
    return { count, bytes: out.length, trackedCount, clearCount: this.#clears.length }
  }

  rollBack({ count, bytes, trackedCount, clearCount }: Savepoint): void {
    for (let number = this.trackedCount - 1; number >= trackedCount; number--) {
      this.#newest.set(hashOf(this.#operation(number).key), this.#older[number])
    }
    this.#offsets.length = this.#older.length = trackedCount
    this.#clears.length = clearCount
    this.batch.out.length = bytes
    this.batch.count = count
  }

  /** Appends a put or, without a value, a delete, which `find` will see. */
  track(key: Uint8Array, value: Uint8Array | undefined, expiresAtMs = NEVER): void {
    const hash = hashOf(key)
    this.#older.push(this.#newest.get(hash) ?? NONE)
    this.#newest.set(hash, this.#offsets.push(this.batch.out.length) - 1)
    if (value) this.put(key, value, expiresAtMs)
    else this.batch.delete(key)
  }

  put(key: Uint8Array, value: Uint8Array, expiresAtMs: number): void {
    const { batch } = this
    if (expiresAtMs !== NEVER || key.length >= 0x80 || value.length >= 0x80) {
      batch.put(key, value, expiresAtMs)
      return
    }
    // The same for the usual entry, whose lengths take a byte each.
    const { out } = batch
    out.reserve(3 + key.length + value.length)
    const { bytes } = out
    bytes[out.length] = PUT
    bytes[out.length + 1] = key.length
    const valueAt = copyShort(key, bytes, out.length + 2)
    bytes[valueAt] = value.length
    out.length = copyShort(value, bytes, valueAt + 1)
    batch.count++
  }

  clear(range: KeyRange): void {
    this.#clears.push({ ...range, trackedCount: this.trackedCount })
    this.batch.add(RANGE_DELETE, range.start, range.end)
  }

  /** The number of the key's newest tracked operation, if it has one. */
  numberOf(key: Uint8Array): number | undefined {
    for (let number = this.#newest.get(hashOf(key)) ?? NONE; number !== NONE; number = this.#older[number]) {
      if (compareBytes(this.#operation(number).key, key) === 0) return number
    }
  }

  /** Undefined where what is stored still counts. The value is borrowed. */
  find(key: Uint8Array): ParsedEntry | undefined {
    const number = this.numberOf(key)
    for (const clear of this.#clears) if (clear.trackedCount > (number ?? NONE) && holds(clear, key)) return CLEARED
    if (number === undefined) return undefined
    const { type, value } = this.#operation(number)
    return parseEntry(type, value)
  }

  keysIn(range: KeyRange): Uint8Array[] {
    const keys = this.#offsets.map((_, number) => this.#operation(number).key)
    return keys.filter((key) => holds(range, key)).map((key) => key.slice())
  }

  #operation(number: number) {
    const reader = new ByteReader(this.batch.out.bytes, this.#offsets[number])
    return { type: reader.byte(), key: reader.sized(), value: reader.sized() }
  }
}
