import type { Kernel } from './kernel.ts'

// An entry takes a 25-byte version, and its share of nodes that are at least half full: 41 bytes of a leaf and 4 of
// the branches. The spare bytes hold the header and one emptier node for each level.
const ENTRY_OVERHEAD_BYTES = 71
const SPARE_BYTES = 8192
/** The unused part of the newest slab of leaves. */
const SLAB_SHARE = 1 / 64

/** The most that operations can take up in a memtable. */
export function memtableCost(operationBytes: number, count: number): number {
  return operationBytes + count * ENTRY_OVERHEAD_BYTES
}

/** A region of kernel memory that holds sorted entries. The caller keeps their cost within the capacity. */
export class MemtableRegion {
  readonly address: number
  readonly #kernel: Kernel

  constructor(kernel: Kernel, capacityBytes: number) {
    this.#kernel = kernel
    this.address = kernel.allocate(Math.ceil(capacityBytes * (1 + SLAB_SHARE)) + SPARE_BYTES)
    kernel.calls.memtableInit(this.address)
  }

  get usedBytes(): number {
    return this.#end() - this.address
  }

  /** Fills `piece` with the bytes from `offset` on. */
  copyOut(offset: number, piece: Uint8Array): Uint8Array {
    piece.set(this.#kernel.bytes.subarray(this.address + offset, this.address + offset + piece.length))
    return piece
  }

  /** Copying in all the used bytes of another instance's memtable makes this one a working copy of it. */
  copyIn(offset: number, piece: Uint8Array): void {
    this.#kernel.bytes.set(piece, this.address + offset)
  }

  /** The operations must be well formed. */
  apply(operations: Uint8Array, firstSequence: number): void {
    this.#kernel.bytes.set(operations, this.#end())
    this.#kernel.calls.memtableApply(this.address, operations.length, firstSequence)
  }

  /** Puts one operation in place of its key's version with `sequence`, if that is here. */
  replaceVersion(operation: Uint8Array, sequence: number): boolean {
    this.#kernel.bytes.set(operation, this.#end())
    return !!this.#kernel.calls.memtableReplaceVersion(this.address, operation.length, sequence)
  }

  free(): void {
    this.#kernel.calls.release(this.address)
  }

  #end(): number {
    return this.#kernel.calls.memtableEnd(this.address) >>> 0
  }
}
