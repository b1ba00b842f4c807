// Reads stored blocks outside the kernel's iterators, from Varve's tables and from those of LevelDB and RocksDB.
//
//   stored block = contents, u8 compression (0 none, 1 Snappy, 4 LZ4), u32 checksum of both
import { readFixed } from '../../base/byte-reader.ts'
import { NO_BYTES } from '../../base/bytes.ts'
import { KIB } from '../../base/limits.ts'
import { BLOCK_TRAILER_BYTES, decompress } from '../../kernel/blocks.ts'
import type { Kernel } from '../../kernel/kernel.ts'

export const MAX_READ_AHEAD_BYTES = 256 * KIB

type Read = (offset: number, length: number) => Promise<Uint8Array>

/** Whether a block that comes with its trailer has the checksum that the trailer gives. */
export function isIntact(stored: Uint8Array, checksum: (bytes: Uint8Array) => number): boolean {
  return (
    stored.length >= BLOCK_TRAILER_BYTES && checksum(stored.subarray(0, -4)) === readFixed(stored, stored.length - 4, 4)
  )
}

/** The plain contents of a block of Varve's that comes with its trailer. Undefined where it is damaged. */
export function unpackBlock(kernel: Kernel, stored: Uint8Array, dictionary?: Uint8Array): Uint8Array | undefined {
  if (!isIntact(stored, (bytes) => kernel.checksum(bytes))) return undefined
  const packed = stored.subarray(0, -BLOCK_TRAILER_BYTES)
  return stored[packed.length] ? decompress(kernel, stored[packed.length], packed, dictionary) : packed
}

/** For reading a file from front to back. The read-ahead starts small, since many tables may be open at once. */
export function withReadAhead(read: Read, fileBytes: number): Read {
  let window = NO_BYTES
  let windowAt = 0
  let aheadBytes = 0
  return async (offset, length) => {
    if (offset < windowAt || offset + length > windowAt + window.length) {
      const wideLength = Math.min(length + aheadBytes, fileBytes - offset)
      aheadBytes = Math.min(2 * aheadBytes + length, MAX_READ_AHEAD_BYTES)
      // The fault may lie in bytes that were only read ahead.
      window = await read(offset, wideLength).catch(() => read(offset, length))
      windowAt = offset
    }
    return window.subarray(offset - windowAt, offset - windowAt + length)
  }
}
