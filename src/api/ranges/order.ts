// An order in which a keyspace's rows can be read: that of their keys, or that of an index.
import type { KeyRange } from '../../base/bytes.ts'
import { checkCount, checkFields, checkFlag, type Fields } from '../../base/checks.ts'
import type { ScanBatch, ScanRequest, StoreScan } from '../../engine/contract/store.ts'
import { BOUNDS, rangeOf } from '../arguments/bounds.ts'
import type { KeyspaceCodec } from '../codec/keyspace-codec.ts'
import type { DataStore } from '../db-context.ts'
import { VarveSnapshot } from '../snapshot.ts'

export const RANGE_OPTIONS = [...BOUNDS, 'snapshot', 'reverse', 'limit']

export interface OrderRequest extends Omit<ScanRequest, 'snapshot'> {
  /** Of each batch, only `count` and `done` will be looked at. */
  countOnly?: boolean
  /** The position of the last row of the page before. The range has been narrowed by it already. */
  after?: Uint8Array
}

/** A position is bytes that say where a row stands in the order. Ranges are ranges of positions. */
export interface Order {
  readonly codec: KeyspaceCodec
  /** Tells this order from all others, also in a copy of the database. */
  readonly name: string
  /** What every position starts with. */
  readonly prefix: Uint8Array
  readonly rangeOptions: readonly string[]
  rangeOf(bounds: Fields): KeyRange
  /** What the scan's `seek` takes for a user's key. */
  seekTarget(key: unknown, reverse: boolean): Uint8Array
  /** Gives the rows' stored keys and values. `snapshot` is the user's option, still unchecked. */
  scan(store: DataStore, request: OrderRequest, snapshot: unknown): StoreScan
  positionOf(batch: ScanBatch, index: number): Uint8Array
}

export interface CheckedRange extends KeyRange {
  reverse: boolean
  limit: number
  snapshot: unknown
}

export function checkRange(order: Order, range: unknown, names = order.rangeOptions): CheckedRange {
  const fields = checkFields(range, 'range option', names)
  const { start, end } = order.rangeOf(fields)
  const reverse = checkFlag(fields.reverse, 'reverse')
  const limit = fields.limit === undefined ? Infinity : checkCount(fields.limit, 'limit', 0)
  return { start, end, reverse, limit, snapshot: fields.snapshot }
}

export class PrimaryOrder implements Order {
  readonly codec: KeyspaceCodec
  readonly prefix: Uint8Array
  readonly rangeOptions = RANGE_OPTIONS

  constructor(codec: KeyspaceCodec) {
    this.codec = codec
    this.prefix = codec.prefix
  }

  get name(): string {
    return JSON.stringify([this.codec.name])
  }

  rangeOf(bounds: Fields): KeyRange {
    return rangeOf(this.codec, bounds)
  }

  seekTarget(key: unknown): Uint8Array {
    return this.codec.storedKey(key)
  }

  scan(store: DataStore, { start, end, reverse, keysOnly }: OrderRequest, snapshot: unknown): StoreScan {
    return store.scan({ start, end, reverse, keysOnly, snapshot: VarveSnapshot.heldBy(snapshot, store) })
  }

  positionOf({ keys, ends }: ScanBatch, index: number): Uint8Array {
    return keys.subarray(index && ends[2 * index - 2], ends[2 * index])
  }
}
