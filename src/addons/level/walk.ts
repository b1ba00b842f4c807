import { VarveSnapshot } from '../../api/snapshot.ts'
import { holds, type KeyRange } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import { fromPortable } from '../../base/errors.ts'
import type { ScanBatch, Store, StoreScan } from '../../engine/contract/store.ts'
import { rethrow } from './errors.ts'
import { type Bounds, CODECS, type Data, type Format, readText, storedRange } from './formats.ts'
import { readOptionsOf, type SnapshotOption } from './snapshot.ts'

export interface RangeOptions extends Bounds, SnapshotOption {
  reverse: boolean
  /** -1 for none. */
  limit: number
  keyEncoding: Format
  valueEncoding?: Format
  signal?: AbortSignal | null
}

export type Part = 'entries' | 'keys' | 'values'

const FIRST_FETCH = 16
const MAX_FETCH = 1024
const PREFIX_BYTES = CODECS.view.prefix.length

/** A pass over a range. Unlike a Cursor it can seek after its end, and a seek out of its range ends it. */
export class Walk<T> {
  readonly #store: Store
  readonly #options: RangeOptions
  readonly #part: Part
  readonly #range: KeyRange
  #scan: StoreScan | undefined
  /** Where the next fetch must go first. */
  #target: Uint8Array | undefined
  #batch: ScanBatch | undefined
  #index = 0
  #hasMore = true
  #failure: { error: unknown } | undefined
  #fetchCount: number
  /** The batch's keys, and its values, as one string each where they are wanted as text and are all ASCII. */
  #keyText: string | undefined
  #valueText: string | undefined

  constructor(store: Store, part: Part, options: RangeOptions) {
    this.#store = store
    this.#part = part
    this.#options = options
    this.#range = storedRange(options)
    this.#fetchCount = options.limit > 0 && options.limit <= MAX_FETCH ? options.limit : FIRST_FETCH
    // An explicit snapshot may be closed already, which Level reports on the first read.
    if (!options.snapshot) this.#open()
  }

  /** Undefined at the end. */
  next(): Promise<T | undefined> | T {
    const batch = this.#batch
    if (batch && this.#index < batch.count && !batch.overrides) return this.#take(batch)
    return this.read(1).then((items) => items[0])
  }

  /** Fewer than `maxCount` items only at the end, or before a failure that the next call then meets. */
  async read(maxCount: number): Promise<T[]> {
    const items: T[] = []
    try {
      for (;;) {
        const batch = this.#batch
        while (batch && this.#index < batch.count && items.length < maxCount) items.push(this.#take(batch))
        if (items.length === maxCount || !this.#hasMore) return items
        const fetched = this.#fetch(maxCount - items.length)
        this.#load(isPromise(fetched) ? await fetched : fetched)
        const pause = this.#store.pace()
        if (pause) await pause
      }
    } catch (error) {
      this.#failure = { error }
      return items.length > 0 ? items : rethrow(error)
    }
  }

  seek(key: Data): void {
    this.#target = CODECS.view.storedKey(key)
    this.#hasMore = holds(this.#range, this.#target)
    this.#batch = undefined
    this.#failure = undefined
    this.#fetchCount = FIRST_FETCH
  }

  close(): void {
    this.#scan?.close()
    this.#batch = undefined
  }

  #open(): StoreScan {
    const { reverse } = this.#options
    const snapshot = VarveSnapshot.heldBy(readOptionsOf(this.#options)?.snapshot, this.#store)
    this.#scan = this.#store.scan({ ...this.#range, reverse, keysOnly: this.#part === 'keys', snapshot })
    return this.#scan
  }

  #fetch(wantedCount: number): ScanBatch | Promise<ScanBatch> {
    if (this.#failure) throw this.#failure.error
    const scan = this.#scan ?? this.#open()
    if (this.#target) scan.seek(this.#target)
    this.#target = undefined
    const count = Math.min(Math.max(this.#fetchCount, wantedCount), MAX_FETCH)
    this.#fetchCount = 4 * count
    return scan.next(count)
  }

  #load(batch: ScanBatch): void {
    const { keyEncoding, valueEncoding } = this.#options
    const cutsKeys = batch.asciiKeys && keyEncoding === 'utf8' && this.#part !== 'values'
    const cutsValues = batch.asciiValues && valueEncoding === 'utf8' && this.#part !== 'keys'
    this.#keyText = cutsKeys ? readText(batch.keys) : undefined
    this.#valueText = cutsValues ? readText(batch.values) : undefined
    this.#batch = batch
    this.#index = 0
    this.#hasMore = !batch.done
  }

  /** Stays on an entry that cannot be read. */
  #take(batch: ScanBatch): T {
    const index = this.#index
    const override = batch.overrides?.get(index)
    if (override && 'code' in override) throw fromPortable(override)
    this.#index++
    if (this.#part === 'keys') return this.#keyAt(batch, index) as T
    const value = override ? this.#largeValue(override as Uint8Array) : this.#valueAt(batch, index)
    return (this.#part === 'values' ? value : [this.#keyAt(batch, index), value]) as T
  }

  #keyAt({ keys, ends }: ScanBatch, index: number): unknown {
    const start = (index > 0 ? ends[2 * index - 2] : 0) + PREFIX_BYTES
    const end = ends[2 * index]
    return this.#keyText?.slice(start, end) ?? CODECS[this.#options.keyEncoding].keys.read(keys, start, end)
  }

  #valueAt({ values, ends }: ScanBatch, index: number): unknown {
    const start = index > 0 ? ends[2 * index - 1] : 0
    const end = ends[2 * index + 1]
    return this.#valueText?.slice(start, end) ?? this.#readValue(values, start, end)
  }

  #largeValue(bytes: Uint8Array): unknown {
    return this.#readValue(bytes, 0, bytes.length)
  }

  #readValue(bytes: Uint8Array, start: number, end: number): unknown {
    return CODECS[this.#options.valueEncoding ?? 'view'].values.read(bytes, start, end)
  }
}
