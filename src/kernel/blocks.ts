// Single blocks, outside any iterator.
import { ByteReader } from '../base/byte-reader.ts'
import { NO_BYTES } from '../base/bytes.ts'
import { LZ4, SNAPPY, UNCOMPRESSED } from './constants.ts'
import type { Kernel } from './kernel.ts'
import * as Slot from './result-slots.ts'

export const BLOCK_TRAILER_BYTES = 5

/** By name, the byte that follows a stored block's contents. */
export const COMPRESSIONS = { lz4: LZ4, snappy: SNAPPY, none: UNCOMPRESSED }
export type Compression = keyof typeof COMPRESSIONS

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
export function packBlock(kernel: Kernel, contents: Uint8Array, compression: Compression = 'none'): Uint8Array {
  kernel.calls.blockPack(kernel.stage(contents), contents.length, COMPRESSIONS[compression])
  return kernel.copyResult(Slot.BYTES)
}

/** A raw Snappy stream that lasts until the next call of the kernel. Undefined where it would save too little. */
export function borrowSnappy(kernel: Kernel, plain: Uint8Array): Uint8Array | undefined {
  kernel.calls.blockPack(kernel.stage(plain), plain.length, SNAPPY)
  const stream = kernel.borrowResult(Slot.BYTES).subarray(0, -BLOCK_TRAILER_BYTES)
  return stream.length < plain.length ? stream : undefined
}

/** Undefined where the stream is damaged, or `compression` is no known byte. Only LZ4 uses the dictionary. */
export function decompress(
  kernel: Kernel,
  compression: number,
  stream: Uint8Array,
  dictionary = NO_BYTES,
): Uint8Array | undefined {
  const isSound = kernel.calls.blockUnpack(
    kernel.stage(stream, dictionary),
    stream.length,
    compression,
    dictionary.length,
  )
  return isSound ? kernel.copyResult(Slot.BYTES) : undefined
}

export const unpackSnappy = (kernel: Kernel, stream: Uint8Array) => decompress(kernel, SNAPPY, stream)
