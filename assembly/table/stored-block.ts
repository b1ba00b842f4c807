// A block as a file holds it:
//
//   contents, u8 compression (0 none, 1 Snappy), u32 low half of the xxHash64 of both
import { Buffer } from '../base/bytes'
import { checksum } from '../base/hash'
import { compress, decompress, maxCompressedBytes, plainLength } from '../base/snappy'

export const BLOCK_TRAILER_BYTES: usize = 5
const PLAIN: u8 = 0
const SNAPPY: u8 = 1

/** Returns the stored size, without the trailer. */
export function appendStoredBlock(output: Buffer, contents: usize, length: usize, tryCompression: bool): usize {
  const at = output.reserve(maxCompressedBytes(length) + BLOCK_TRAILER_BYTES)
  let size = tryCompression ? compress(contents, length, at) : length
  // Saving less than an eighth does not pay for decompressing.
  const compressed = size < length - (length >> 3)
  if (!compressed) {
    size = length
    memory.copy(at, contents, length)
  }
  store<u8>(at + size, compressed ? SNAPPY : PLAIN)
  store<u32>(at + size + 1, checksum(at, size + 1))
  output.length += size + BLOCK_TRAILER_BYTES
  return size
}

export function isCompressed(stored: usize, size: usize): bool {
  return load<u8>(stored + size) !== PLAIN
}

/** The length of the contents, or -1 where the block is damaged. */
export function checkStoredBlock(stored: usize, size: usize): i32 {
  if (checksum(stored, size + 1) !== load<u32>(stored + size + 1)) return -1
  if (!isCompressed(stored, size)) return <i32>size
  return load<u8>(stored + size) === SNAPPY ? plainLength(stored, size) : -1
}

/** For a block that passed the check. `target` has that length, and slack. */
function unpackStoredBlock(stored: usize, size: usize, target: usize): bool {
  if (isCompressed(stored, size)) return decompress(stored, size, target)
  memory.copy(target, stored, size)
  return true
}

/** Checks and unpacks in one. False where the block is damaged. */
export function readStoredBlock(stored: usize, size: usize, contents: Buffer): bool {
  const length = checkStoredBlock(stored, size)
  contents.length = 0
  return length >= 0 && unpackStoredBlock(stored, size, contents.extend(length))
}
