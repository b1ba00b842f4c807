import { COMPRESSIONS, type Compression } from './blocks.ts'
import { BARE } from './constants.ts'
import { type Kernel, MAX_SIZE } from './kernel.ts'
import * as Slot from './result-slots.ts'

export const RESTART_INTERVAL = 16

/** What the kernel knows of a table that it has just ended. */
export interface BuiltTable {
  dataBytes: number
  /** Stored sizes, without the blocks' trailers. */
  filterBytes: number
  indexBytes: number
  /** 0 where the table has no dictionary. */
  dictionaryBytes: number
  blockCount: number
  entries: number
  deletes: number
  operands: number
  shadowed: number
  keyBytes: number
  valueBytes: number
  minSequence: number
  maxSequence: number
  smallest: Uint8Array
  largest: Uint8Array
  /** Three numbers for each entry with an expiry or an address: the expiry, the segment or -1, and its bytes. */
  notes: Float64Array
}

/** Builds tables up to their index and dictionary, one after another, from sorted entries. */
export class TableBuilder {
  readonly address: number
  readonly #kernel: Kernel

  /** `bare` makes data blocks alone, each after its u32 length. */
  constructor(kernel: Kernel, blockBytes: number, packing: Compression | 'bare', restartInterval = RESTART_INTERVAL) {
    this.#kernel = kernel
    const compression = packing === 'bare' ? BARE : COMPRESSIONS[packing]
    this.address = kernel.calls.builderCreate(Math.min(blockBytes, MAX_SIZE), restartInterval, compression)
  }

  /** Returns how many bytes wait to be drained. */
  add(key: Uint8Array, sequence: number, type: number, value: Uint8Array): number {
    const staged = this.#kernel.stage(key, value)
    return this.#kernel.calls.builderAdd(this.address, staged, key.length, value.length, sequence, type)
  }

  /** The bytes made since the last call. */
  drain(): Uint8Array {
    // Unlike `slice`, this does not first fill the copy with zeros.
    return new Uint8Array(this.borrowOutput())
  }

  /** Like `drain`, but valid only until the next kernel call. */
  borrowOutput(): Uint8Array {
    this.#kernel.calls.builderDrain(this.address)
    return this.#kernel.borrowResult(Slot.BYTES)
  }

  /** Ends the table, whose last bytes are then to be drained. Undefined where it has no entry. */
  finish(): BuiltTable | undefined {
    const kernel = this.#kernel
    if (!kernel.calls.builderFinish(this.address)) return undefined
    const { results } = kernel
    return {
      dataBytes: results[Slot.DATA_BYTES],
      filterBytes: results[Slot.FILTER_BYTES],
      indexBytes: results[Slot.INDEX_BYTES],
      dictionaryBytes: results[Slot.DICTIONARY_SIZE],
      blockCount: results[Slot.BLOCK_COUNT],
      entries: results[Slot.COUNT],
      deletes: results[Slot.DELETES],
      operands: results[Slot.OPERANDS],
      shadowed: results[Slot.SHADOWED],
      keyBytes: results[Slot.KEY_BYTES],
      valueBytes: results[Slot.VALUE_BYTES],
      minSequence: results[Slot.MIN_SEQUENCE],
      maxSequence: results[Slot.SEQUENCE],
      smallest: kernel.copyResult(Slot.KEY),
      largest: kernel.copyResult(Slot.LARGEST_KEY),
      notes: new Float64Array(kernel.copyResult(Slot.BYTES).buffer),
    }
  }

  free(): void {
    this.#kernel.calls.builderFree(this.address)
  }
}
