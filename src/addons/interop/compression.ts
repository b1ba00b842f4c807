// A block's compression byte. 0 (none) and 1 (Snappy) mean the same everywhere. Under LevelDB's footer, which RocksDB's
// format_version 0 shares, the others depend on who wrote the table, so the block's first bytes decide:
//
//        RocksDB                 LevelDB   Minecraft Bedrock's LevelDB
//   2    raw deflate             zstd      zlib
//   4    u64 length, then LZ4              raw deflate
import { readFixed } from '../../base/byte-reader.ts'
import { concatBytes } from '../../base/bytes.ts'
import { decompress } from '../../kernel/blocks.ts'
import { LZ4, SNAPPY, UNCOMPRESSED } from '../../kernel/constants.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { encodeVarints } from '../../lsm/table/format.ts'
import { unsupported } from './source.ts'

const ROCKSDB_CODECS = ['no', 'Snappy', 'zlib', 'bzip2', 'LZ4', 'LZ4HC', 'Xpress', 'zstd']
const ZLIB = 2
/** Made with more effort, and read as LZ4 is. */
const LZ4HC = 5
const ZSTD_MAGIC = 0xfd2fb528

/** Undefined means that the block does not decompress. */
type Unpack = (codec: number, stream: Uint8Array, dictionary?: Uint8Array) => Promise<Uint8Array | undefined>

async function inflate(stream: Uint8Array, format: 'deflate' | 'deflate-raw'): Promise<Uint8Array | undefined> {
  const inflated = new Blob([stream as Uint8Array<ArrayBuffer>]).stream().pipeThrough(new DecompressionStream(format))
  try {
    return new Uint8Array(await new Response(inflated).arrayBuffer())
  } catch {
    // The bytes are in memory, so it can only be that they are not in this format.
    return undefined
  }
}

export function unpackerFor(fileName: string, version: number, kernel: Kernel): Unpack {
  const refusal = (what: string) => unsupported(fileName, `${what} compression`, 'Write it with Snappy or none')

  function unpackLz4(stream: Uint8Array, dictionary?: Uint8Array): Uint8Array | undefined {
    if (version >= 2) return decompress(kernel, LZ4, stream, dictionary)
    // Before format_version 2, the plain length is a u64 and not a varint.
    if (stream.length < 8 || readFixed(stream, 4, 4) !== 0) return undefined
    const restated = concatBytes([encodeVarints(readFixed(stream, 0, 4)), stream.subarray(8)])
    return decompress(kernel, LZ4, restated, dictionary)
  }

  return async (codec, stream, dictionary) => {
    if (codec === UNCOMPRESSED) return stream
    if (codec === SNAPPY) return decompress(kernel, SNAPPY, stream)
    const isLz4 = codec === LZ4 || codec === LZ4HC
    let contents = isLz4 ? unpackLz4(stream, dictionary) : undefined
    if (version > 0) {
      if (!isLz4) throw refusal(ROCKSDB_CODECS[codec] ?? `type ${codec}`)
      return contents
    }
    if (codec === LZ4) contents ??= await inflate(stream, 'deflate-raw')
    if (codec === ZLIB) contents = await inflate(stream, 'deflate')
    // The block has passed its checksum, so it is sound, and in some other writer's compression.
    if (!contents)
      throw refusal(stream.length >= 4 && readFixed(stream, 0, 4) === ZSTD_MAGIC ? 'zstd' : `type ${codec}`)
    return contents
  }
}
