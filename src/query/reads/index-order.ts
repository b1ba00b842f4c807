// The rows of a keyspace by index key, and then by primary key. A position is the index's prefix and those two.
import { intersect } from '../../api/arguments/bounds.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { bytesWritten } from '../../api/codec/scratch.ts'
import type { DataStore } from '../../api/db-context.ts'
import { type Order, type OrderRequest, RANGE_OPTIONS } from '../../api/ranges/order.ts'
import { compareBytes, type KeyRange, prefixEnd } from '../../base/bytes.ts'
import { type Fields, invalid, isPromise } from '../../base/checks.ts'
import { ARRAY, STRING } from '../../encoding/tuple.ts'
import { CATALOG_KEY, describeIndex, indexRange, readCatalog } from '../../engine/contract/catalog.ts'
import type { ScanBatch, StoreScan, StoreSnapshot } from '../../engine/contract/store.ts'
import { notReady, recordOf } from '../indexes/declare.ts'
import { HOLDS_UNDEFINED, writeIndexKey } from '../indexes/index-key.ts'
import type { OpenIndex } from '../indexes/row-keys.ts'
import { positionOf } from './entries.ts'
import { type IndexBatch, IndexScan } from './index-scan.ts'

/** Of the keys whose tag is this or higher, a bound matches those that only start like it. */
type OpenFrom = typeof STRING | typeof ARRAY | typeof EXACT
const EXACT = 0x100

export class IndexOrder implements Order {
  readonly codec: KeyspaceCodec
  readonly index: OpenIndex
  readonly name: string
  readonly prefix: Uint8Array
  readonly rangeOptions = [...RANGE_OPTIONS, 'equals']
  readonly #range: KeyRange
  /** The last catalog in which the index was ready. */
  #readyIn: Uint8Array | undefined

  constructor(codec: KeyspaceCodec, index: OpenIndex) {
    this.codec = codec
    this.index = index
    this.name = JSON.stringify([codec.name, index.name, index.storedDefinition])
    this.#range = indexRange(codec.id, index.id)
    this.prefix = this.#range.start
  }

  rangeOf(bounds: Fields): KeyRange {
    const { gt, gte, lt, lte, prefix } = bounds
    let range = this.#range
    const narrow = (start = range.start, end = range.end) => {
      range = intersect(range, { start, end })
    }
    const narrowTo = (start: Uint8Array) => narrow(start, prefixEnd(start))
    if (gt !== undefined) narrow(prefixEnd(this.#startOf(gt, ARRAY)))
    if (gte !== undefined) narrow(this.#startOf(gte, ARRAY))
    if (lt !== undefined) narrow(undefined, this.#startOf(lt, ARRAY))
    if (lte !== undefined) narrow(undefined, prefixEnd(this.#startOf(lte, ARRAY)))
    if (prefix !== undefined) narrowTo(this.#startOf(prefix, STRING))
    // An undefined one is refused: a missing id must not match every row.
    if ('equals' in bounds) narrowTo(this.#startOf(bounds.equals, EXACT))
    return range
  }

  /** In reverse, the first position that is left out. */
  seekTarget(key: unknown, reverse: boolean): Uint8Array {
    const start = this.#startOf(key, ARRAY)
    return reverse ? prefixEnd(start) : start
  }

  scan(store: DataStore, request: OrderRequest, snapshot: unknown): StoreScan {
    return new IndexScan(this, store, request, snapshot)
  }

  positionOf(batch: ScanBatch, index: number): Uint8Array {
    return positionOf((batch as IndexBatch).entries[index])
  }

  /** Another tab may have changed the index since this one opened, so each read asks the state that it reads. */
  async checkReady(store: DataStore, snapshot: StoreSnapshot): Promise<void> {
    const found = store.get(CATALOG_KEY, snapshot)
    const stored = (isPromise(found) ? await found : found) as Uint8Array | undefined
    if (stored && this.#readyIn && compareBytes(stored, this.#readyIn) === 0) return
    const record = recordOf(readCatalog(stored), this.codec, this.index)
    if (record?.state !== 'ready') throw notReady(describeIndex(this.codec.name, this.index.name), record)
    this.#readyIn = stored?.slice()
  }

  /** What the entries that match `key` start with. */
  #startOf(key: unknown, openFrom: OpenFrom): Uint8Array {
    return bytesWritten((out) => {
      out.raw(this.prefix)
      if (writeIndexKey(key, out) & HOLDS_UNDEFINED)
        throw invalid('An index key cannot be undefined, or hold undefined.')
      if (out.bytes[this.prefix.length] >= openFrom) out.length--
    })
  }
}
