// The checksums of LevelDB and RocksDB. The kernel has only xxHash64, so the rest come from hash-wasm.
import { createCRC32, createXXHash3, createXXHash32, type IHasher } from 'hash-wasm'
import type { Kernel } from '../../kernel/kernel.ts'

/** Of a block with its compression byte, or of a log fragment with its type byte: the u32 that is stored for it. */
export type Checksum = (bytes: Uint8Array) => number

export const CRC32C = 1

const CASTAGNOLI_POLYNOMIAL = 0x82f63b78
const CRC_MASK = 0xa282ead8
const XXH3_LAST_BYTE_FACTOR = 0x6b9083d9

/** Digests are big-endian, so the low half of a 64-bit one is its end. */
function low32(hasher: IHasher, bytes: Uint8Array): number {
  const digest = hasher.init().update(bytes).digest('binary')
  const at = digest.length - 4
  return ((digest[at] << 24) | (digest[at + 1] << 16) | (digest[at + 2] << 8) | digest[at + 3]) >>> 0
}

/** By the id in a table's footer. Id 0 stands for no checksum. */
export async function loadChecksums(kernel: Kernel): Promise<Record<number, Checksum>> {
  const [crc, xxh32, xxh3] = await Promise.all([createCRC32(CASTAGNOLI_POLYNOMIAL), createXXHash32(), createXXHash3()])
  return {
    0: () => 0,
    [CRC32C](bytes) {
      const sum = low32(crc, bytes)
      return (((sum >>> 15) | (sum << 17)) + CRC_MASK) >>> 0
    },
    2: (bytes) => low32(xxh32, bytes),
    3: (bytes) => kernel.checksum(bytes),
    4: (bytes) =>
      (low32(xxh3, bytes.subarray(0, -1)) ^ Math.imul(bytes[bytes.length - 1], XXH3_LAST_BYTE_FACTOR)) >>> 0,
  }
}
