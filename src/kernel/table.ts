import type { Kernel } from './kernel.ts'

export interface TableOutline {
  smallest: Uint8Array
  largest: Uint8Array
  dataBytes: number
  maxSequence: number
  expiringBytes: number
}

/** A table as the kernel knows it, with whatever of it is cached. */
export class TableHandle {
  readonly address: number
  readonly #kernel: Kernel

  constructor(kernel: Kernel, { smallest, largest, dataBytes, maxSequence, expiringBytes }: TableOutline) {
    this.#kernel = kernel
    const keys = kernel.stage(smallest, largest)
    this.address =
      kernel.calls.tableCreate(keys, smallest.length, largest.length, dataBytes, maxSequence, expiringBytes > 0) >>> 0
  }

  /** `stored` is the filter block, the index block and any dictionary. False where one is damaged. */
  loadIndex(stored: Uint8Array, filterBytes: number, indexBytes: number, hasDictionary: boolean): boolean {
    const staged = this.#kernel.stage(stored)
    return !!this.#kernel.calls.tableLoadIndex(this.address, staged, filterBytes, indexBytes, hasDictionary)
  }

  /** Caches the whole blocks in `stored`, which was read from `offset`. False where block `wanted` is damaged. */
  cacheBlocks(wanted: number, stored: Uint8Array, offset: number): boolean {
    const staged = this.#kernel.stage(stored)
    return !!this.#kernel.calls.tableCacheBlocks(this.address, wanted, staged, offset, stored.length)
  }

  /** Keeps the loaded index in memory, or with -1 lets it go again. */
  pinIndex(change: 1 | -1): void {
    this.#kernel.calls.tablePin(this.address, change)
  }

  free(): void {
    this.#kernel.calls.tableFree(this.address)
  }
}
