import { NO_BYTES } from '../../base/bytes.ts'
import { fromPortable } from '../../base/errors.ts'
import { readAscii } from '../../encoding/text.ts'
import type { ScanBatch } from '../../engine/contract/store.ts'
import { recycleBatchBuffer } from '../../kernel/batch-buffers.ts'
import type { KeyspaceCodec } from './keyspace-codec.ts'

export type Part = 'entries' | 'keys' | 'values'

const NO_BATCH: ScanBatch = {
  count: 0,
  keys: NO_BYTES,
  values: NO_BYTES,
  ends: new Uint32Array(0),
  asciiKeys: false,
  asciiValues: false,
  done: false,
}

/** The batch that a cursor has fetched. Each entry is decoded when it is taken, so a bad one fails only when reached. */
export class BatchDecoder<T> {
  readonly #codec: KeyspaceCodec
  readonly #hasKeys: boolean
  readonly #hasValues: boolean
  #batch = NO_BATCH
  #index = 0
  /** The batch's keys, and its values, as one string each where the encoding can cut entries out of that. */
  #keyText: string | undefined
  #valueText: string | undefined

  constructor(codec: KeyspaceCodec, part: Part) {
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

  /** The last batch has been dropped. */
  load(batch: ScanBatch): void {
    const { keys, values } = this.#codec
    const { count, ends } = batch
    this.#batch = batch
    if (count === 0) return
    if (batch.asciiKeys && keys.readAscii && this.#hasKeys) this.#keyText = readAscii(batch.keys, ends[2 * count - 2])
    if (batch.asciiValues && values.readAscii && this.#hasValues) {
      this.#valueText = readAscii(batch.values, ends[2 * count - 1])
    }
  }

  drop(): void {
    recycleBatchBuffer(this.#batch.ends)
    this.#batch = NO_BATCH
    this.#index = 0
    this.#keyText = undefined
    this.#valueText = undefined
  }

  /** Adds `count` of those that are left to `items`, or those before the one that it throws for. */
  takeInto(items: T[], count: number): void {
    for (let i = 0; i < count; i++) items.push(this.take())
  }

  take(): T {
    const batch = this.#batch
    const { ends } = batch
    const index = this.#index++
    const keyStart = index === 0 ? 0 : ends[2 * index - 2]
    const keyEnd = ends[2 * index]
    const override = batch.overrides?.get(index)
    if (override && 'code' in override) throw fromPortable(override)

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
    return (text ? values.readAscii?.(text, start, end) : undefined) ?? values.read(this.#batch.values, start, end)
  }
}
