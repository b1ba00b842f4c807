import { assert } from '../../base/assert.ts'
import { NO_BYTES } from '../../base/bytes.ts'
import { fromPortable, type PortableError } from '../../base/errors.ts'
import { readAscii } from '../../encoding/text.ts'
import type { ScanBatch, StoredValue } from '../../engine/contract/store.ts'
import { recycleBatchBuffer } from '../../kernel/batch-buffers.ts'
import type { KeyspaceCodec } from './keyspace-codec.ts'

export type Part = 'entries' | 'keys' | 'values'

/** An entry of a scan, still encoded. In place of its value it may have the reason why that cannot be read. */
export interface ScannedEntry {
  key: Uint8Array
  value: StoredValue | PortableError
}

/** Views of the batch's buffers. */
export function entriesOf({ count, keys, values, ends, overrides }: ScanBatch): ScannedEntry[] {
  const part = (bytes: Uint8Array, at: number): Uint8Array => bytes.subarray(at < 2 ? 0 : ends[at - 2], ends[at])
  return Array.from({ length: count }, (_, i) => ({
    key: part(keys, 2 * i),
    value: overrides?.get(i) ?? part(values, 2 * i + 1),
  }))
}

// Fetches start small, since many loops are left early, and grow while the reader goes on.
const FIRST_FETCH = 16
const FETCH_GROWTH = 4
const MAX_FETCH = 1024

const NO_BATCH: ScanBatch = {
  count: 0,
  keys: NO_BYTES,
  values: NO_BYTES,
  ends: new Uint32Array(0),
  asciiKeys: false,
  asciiValues: false,
  done: false,
}

/**
 * The batch that a cursor has fetched. Each entry is decoded when it is taken, so a bad one fails only when reached.
 */
export class BatchDecoder<T> {
  readonly #codec: KeyspaceCodec
  readonly #hasKeys: boolean
  readonly #hasValues: boolean
  #batch = NO_BATCH
  #index = 0
  #fetchCount: number
  /** The batch's keys, and its values, as one string each where the encoding can cut entries out of that. */
  #keyText: string | undefined
  #valueText: string | undefined
  #valueView: DataView | undefined

  constructor(codec: KeyspaceCodec, part: Part, limit: number) {
    this.#fetchCount = limit <= MAX_FETCH ? limit : FIRST_FETCH
    this.#codec = codec
    this.#hasKeys = part !== 'values'
    this.#hasValues = part !== 'keys'
  }

  get left(): number {
    return this.#batch.count - this.#index
  }

  /** Nothing follows this batch. */
  get isLast(): boolean {
    return this.#batch.done
  }

  /** Drops the batch, and says how many entries to fetch for the next. */
  prepareFetch(wantedCount: number, limit = Infinity): number {
    const count = Math.min(Math.max(this.#fetchCount, wantedCount), limit, MAX_FETCH)
    this.drop()
    this.#fetchCount = count * FETCH_GROWTH
    return count
  }

  load(batch: ScanBatch): void {
    const { keys, values } = this.#codec
    const { count, ends } = batch
    this.#batch = batch
    if (count === 0) return
    if (batch.asciiKeys && keys.readAscii && this.#hasKeys) this.#keyText = readAscii(batch.keys, ends[2 * count - 2])
    if (batch.asciiValues && values.readAscii && this.#hasValues) {
      this.#valueText = readAscii(batch.values, ends[2 * count - 1])
    } else if (this.#hasValues) {
      this.#valueView = new DataView(batch.values.buffer, batch.values.byteOffset, batch.values.length)
    }
  }

  /** The next fetch is small again. */
  drop(): void {
    this.#fetchCount = FIRST_FETCH
    recycleBatchBuffer(this.#batch.ends)
    this.#batch = NO_BATCH
    this.#index = 0
    this.#keyText = undefined
    this.#valueText = undefined
    this.#valueView = undefined
  }

  /** Adds the next `count` entries to `items`. If one cannot be decoded, those before it have been added. */
  takeInto(items: T[], count: number): void {
    let filled = items.length
    // Sized once: `push` would take a sixth of a scan's time.
    items.length += count
    try {
      for (; filled < items.length; filled++) items[filled] = this.take()
    } finally {
      items.length = filled
    }
  }

  /** Does not move past an entry that the store could not read. */
  take(): T {
    const batch = this.#batch
    const { ends } = batch
    const index = this.#index
    assert(index < batch.count, 'only a fetched entry is taken')
    const keyStart = index === 0 ? 0 : ends[2 * index - 2]
    const keyEnd = ends[2 * index]
    const override = batch.overrides?.get(index)
    if (override && 'code' in override) throw fromPortable(override)
    this.#index++

    const key = this.#hasKeys ? this.#keyIn(keyStart + this.#codec.prefix.length, keyEnd) : undefined
    if (!this.#hasValues) return key as T
    const value = override
      ? this.#codec.readValue(override, batch.keys.subarray(keyStart, keyEnd))
      : this.#valueIn(index === 0 ? 0 : ends[2 * index - 1], ends[2 * index + 1])
    return (this.#hasKeys ? [key, value] : value) as T
  }

  // Two methods, so that each call site sees one encoding and can be inlined.

  #keyIn(start: number, end: number): unknown {
    const { keys } = this.#codec
    const text = this.#keyText
    return (text ? keys.readAscii?.(text, start, end) : undefined) ?? keys.read(this.#batch.keys, start, end)
  }

  #valueIn(start: number, end: number): unknown {
    const { values } = this.#codec
    const text = this.#valueText
    return (
      (text ? values.readAscii?.(text, start, end) : undefined) ??
      values.read(this.#batch.values, start, end, this.#valueView)
    )
  }
}
