import { type Kernel, MAX_SIZE } from './kernel.ts'

export const RESTART_INTERVAL = 16

/** `bare` makes data blocks alone, each after its u32 length. */
export type Packing = 'none' | 'snappy' | 'bare'

/** What the kernel knows of a table that it has just ended. */
export interface BuiltTable {
  dataBytes: number
  /** Stored sizes, without the blocks' trailers. */
  filterBytes: number
  indexBytes: number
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

/** Builds tables up to their index, one after another, from sorted entries. */
export class TableBuilder {
  readonly address: number
  readonly #kernel: Kernel

  constructor(kernel: Kernel, blockBytes: number, packing: Packing, restartInterval = RESTART_INTERVAL) {
    this.#kernel = kernel
    const packingId = ['none', 'snappy', 'bare'].indexOf(packing)
    this.address = kernel.calls.builderCreate(Math.min(blockBytes, MAX_SIZE), restartInterval, packingId)
  }

  /** Returns how many bytes wait to be drained. */
  add(key: Uint8Array, sequence: number, type: number, value: Uint8Array): number {
    const staged = this.#kernel.stage(key, value)
    return this.#kernel.calls.builderAdd(this.address, staged, key.length, value.length, sequence, type)
  }

  /** The bytes made since the last call. */
  drain(): Uint8Array {
    return this.borrowOutput().slice()
  }

  /** Like `drain`, but valid only until the next kernel call. */
  borrowOutput(): Uint8Array {
    this.#kernel.calls.builderDrain(this.address)
    return this.#kernel.borrowReported(0)
  }

  /** Ends the table, whose last bytes are then to be drained. Undefined where it has no entry. */
  finish(): BuiltTable | undefined {
    const kernel = this.#kernel
    if (!kernel.calls.builderFinish(this.address)) return undefined
    const { reports } = kernel
    return {
      dataBytes: reports[0],
      filterBytes: reports[1],
      indexBytes: reports[2],
      blockCount: reports[3],
      entries: reports[4],
      deletes: reports[5],
      operands: reports[6],
      shadowed: reports[7],
      keyBytes: reports[8],
      valueBytes: reports[9],
      minSequence: reports[10],
      maxSequence: reports[11],
      smallest: kernel.copyReported(12),
      largest: kernel.copyReported(14),
      notes: new Float64Array(kernel.copyReported(16).buffer),
    }
  }

  free(): void {
    this.#kernel.calls.builderFree(this.address)
  }
}
