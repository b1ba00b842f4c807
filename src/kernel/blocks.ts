// Single blocks, outside any iterator.
import { ByteReader } from '../base/byte-reader.ts'
import type { Kernel } from './kernel.ts'
import * as Slot from './result-slots.ts'

export const BLOCK_TRAILER_BYTES = 5

export interface BlockEntry {
  /** Where the entry starts in the block. */
  offset: number
  key: Uint8Array
  sequence: number
  type: number
  value: Uint8Array
}

/** The entries of a block's plain contents, as parts of one new buffer. Undefined where it is damaged. */
export function listBlock(kernel: Kernel, contents: Uint8Array): BlockEntry[] | undefined {
  if (!kernel.calls.blockList(kernel.stage(contents), contents.length)) return undefined
  const reader = new ByteReader(kernel.copyResult(Slot.BYTES))
  const entries: BlockEntry[] = []
  while (!reader.done) {
    const offset = reader.fixed(4)
    const keyLength = reader.fixed(4)
    const valueLength = reader.fixed(4)
    const type = reader.byte()
    entries.push({
      offset,
      type,
      sequence: reader.fixed(7),
      key: reader.raw(keyLength),
      value: reader.raw(valueLength),
    })
  }
  return entries
}

/** A block as a file holds it, with its trailer. */
export function packBlock(kernel: Kernel, contents: Uint8Array, tryCompression = false): Uint8Array {
  kernel.calls.blockPack(kernel.stage(contents), contents.length, tryCompression)
  return kernel.copyResult(Slot.BYTES)
}

/** A raw Snappy stream that lasts until the next call of the kernel. Undefined where it would save too little. */
export function borrowSnappy(kernel: Kernel, plain: Uint8Array): Uint8Array | undefined {
  kernel.calls.blockPack(kernel.stage(plain), plain.length, true)
  const stream = kernel.borrowResult(Slot.BYTES).subarray(0, -BLOCK_TRAILER_BYTES)
  return stream.length < plain.length ? stream : undefined
}

/** Undefined where the raw Snappy stream is damaged. */
export function unpackSnappy(kernel: Kernel, stream: Uint8Array): Uint8Array | undefined {
  return kernel.calls.snappyUnpack(kernel.stage(stream), stream.length) ? kernel.copyResult(Slot.BYTES) : undefined
}
