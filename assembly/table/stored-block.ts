// A block as a file holds it:
//
//   contents, u8 compression (0 none, 1 Snappy, 4 LZ4), u32 low half of the xxHash64 of both
import { DICTIONARY_BYTES, LZ4, SNAPPY, UNCOMPRESSED } from '../../src/kernel/constants'
import { Buffer, readVarint, varintEnd } from '../base/bytes'
import { checksum } from '../base/hash'
import { LZ4_MAX_EXPANSION, lz4Compress, lz4Decompress } from '../compression/lz4'
import { SNAPPY_MAX_EXPANSION, snappyCompress, snappyDecompress } from '../compression/snappy'

export const BLOCK_TRAILER_BYTES: usize = 5
const MAX_PLAIN_BYTES: u64 = 1 << 29

/** Where to compress `length` bytes to, by either method, for `sealStoredBlock`. */
export function reserveStoredBlock(output: Buffer, length: usize): usize {
  return output.reserve(length + length / 6 + 32 + BLOCK_TRAILER_BYTES)
}

/** Adds the `size` compressed bytes to `output`, or else the plain `contents`. Returns the size without the trailer. */
export function sealStoredBlock(output: Buffer, size: usize, compression: i32, contents: usize, length: usize): usize {
  const at = output.start + output.length
  // Saving less than an eighth does not pay for decompressing.
  if (size >= length - (length >> 3)) {
    compression = UNCOMPRESSED
    size = length
    memory.copy(at, contents, length)
  }
  store<u8>(at + size, compression)
  store<u32>(at + size + 1, checksum(at, size + 1))
  output.length += size + BLOCK_TRAILER_BYTES
  return size
}

/** Without a dictionary. Returns the stored size, without the trailer. */
export function appendStoredBlock(output: Buffer, contents: usize, length: usize, compression: i32): usize {
  const at = reserveStoredBlock(output, length)
  let size = length
  if (compression === SNAPPY) size = snappyCompress(contents, length, at)
  if (compression === LZ4) size = lz4Compress(contents, length, at, 0, 0)
  return sealStoredBlock(output, size, compression, contents, length)
}

export function compressionOf(stored: usize, size: usize): i32 {
  return load<u8>(stored + size)
}

export function isIntact(stored: usize, size: usize): bool {
  return checksum(stored, size + 1) === load<u32>(stored + size + 1)
}

/** Replaces `contents` with the plain form of a block. False where it is damaged. The checksum is not looked at. */
export function unpackBlock(
  stored: usize,
  size: usize,
  compression: i32,
  dictionary: usize,
  dictionaryBytes: usize,
  contents: Buffer,
): bool {
  if (compression === UNCOMPRESSED) {
    contents.assign(stored, size)
    return true
  }
  if (compression !== LZ4 && compression !== SNAPPY) return false
  // Both open with the plain length. Nothing is allocated for a length that the stream cannot produce.
  const length = readVarint(stored, stored + size)
  const longest = <u64>size * (compression === LZ4 ? LZ4_MAX_EXPANSION : SNAPPY_MAX_EXPANSION)
  if (varintEnd > stored + size || length > min(longest, MAX_PLAIN_BYTES)) return false
  contents.length = 0
  const target = contents.extend(<usize>length)
  if (compression === SNAPPY) return snappyDecompress(stored, size, target)
  return lz4Decompress(stored, size, target, dictionary, dictionaryBytes)
}

/** Unpacks a block of a Varve table, with the compression byte that follows it. `dictionary` may be 0. */
export function unpackStoredBlock(stored: usize, size: usize, dictionary: usize, contents: Buffer): bool {
  return unpackBlock(stored, size, compressionOf(stored, size), dictionary, dictionary ? DICTIONARY_BYTES : 0, contents)
}
