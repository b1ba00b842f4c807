import { BatchDecoder, type Part } from '../../api/codec/batch-decoder.ts'
import { VarveSnapshot } from '../../api/snapshot.ts'
import { holds, type KeyRange } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import type { ScanBatch, Store, StoreScan } from '../../engine/contract/store.ts'
import { rethrow } from './errors.ts'
import { type Bounds, CODECS, type Data, type Format, storedRange, TEXT_KEY_CODECS } from './formats.ts'
import { readOptionsOf, type SnapshotOption } from './snapshot.ts'

export interface RangeOptions extends Bounds, SnapshotOption {
  reverse: boolean
  /** -1 for none. */
  limit: number
  keyEncoding: Format
  valueEncoding?: Format
  signal?: AbortSignal | null
}

/** What a Level iterator reads with. Unlike a Cursor it can seek after its end, and a seek out of its range ends it. */
export class RangeReader<T> {
  readonly #store: Store
  readonly #options: RangeOptions
  readonly #part: Part
  readonly #range: KeyRange
  #scan: StoreScan | undefined
  /** Where the next fetch must go first. */
  #target: Uint8Array | undefined
  readonly #fetched: BatchDecoder<T>
  #hasMore = true
  #failure: { error: unknown } | undefined

  constructor(store: Store, part: Part, options: RangeOptions) {
    this.#store = store
    this.#part = part
    this.#options = options
    this.#range = storedRange(options)
    const codec = (options.keyEncoding === 'utf8' ? TEXT_KEY_CODECS : CODECS)[options.valueEncoding ?? 'view']
    this.#fetched = new BatchDecoder(codec, part, options.limit > 0 ? options.limit : Infinity)
    // An explicit snapshot may be closed already, which Level reports on the first read.
    if (!options.snapshot) this.#open()
  }

  /** Undefined at the end. */
  next(): Promise<T | undefined> | T {
    try {
      if (this.#fetched.left > 0) return this.#fetched.take()
    } catch {
      // `read` meets the same entry, and rejects with Level's code.
    }
    return this.read(1).then((items) => items[0])
  }

  /** Fewer than `maxCount` items only at the end, or before a failure that the next call then meets. */
  async read(maxCount: number): Promise<T[]> {
    const fetched = this.#fetched
    const items: T[] = []
    try {
      for (;;) {
        fetched.takeInto(items, Math.min(fetched.left, maxCount - items.length))
        if (items.length === maxCount || !this.#hasMore) return items
        const batch = this.#fetch(maxCount - items.length)
        fetched.load(isPromise(batch) ? await batch : batch)
        this.#hasMore = !fetched.isLast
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
    this.#fetched.drop()
    this.#failure = undefined
  }

  close(): void {
    this.#scan?.close()
    this.#fetched.drop()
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
    return scan.next(this.#fetched.prepareFetch(wantedCount))
  }
}
