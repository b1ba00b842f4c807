// Reads a LevelDB or RocksDB table from front to back, and checks every block that it uses.
//
//   stored block = contents, u8 codec, u32 checksum

import { ByteReader, readFixed } from '../../base/byte-reader.ts'
import { failure } from '../../base/errors.ts'
import { KIB } from '../../base/limits.ts'
import { type BlockEntry, listBlock, unpackSnappy } from '../../kernel/blocks.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { startKernel } from '../../kernel/load.ts'
import { FILTER_BLOCK, PROPERTIES_BLOCK } from '../../lsm/table/finish-table.ts'
import { type BlockHandle, endOf, readHandle } from '../../lsm/table/format.ts'
import { type Checksum, loadChecksums } from './checksums.ts'
import { readFooter } from './footer.ts'
import { readIndex, readNamedBlock } from './meta-blocks.ts'
import { checkComparator, damaged, parsed, type SourceFile, unsupported } from './source.ts'

/** Marks a table that was written to be ingested. */
export const EXTERNAL_VERSION = 'rocksdb.external_sst_file.version'

const READ_AHEAD_BYTES = 256 * KIB
const CODECS = ['no', 'Snappy', 'zlib', 'bzip2', 'LZ4', 'LZ4HC', 'Xpress', 'zstd']
const INDEX_TYPES = ['binary search', 'hash search', 'partitioned', 'binary search with first key']

/** What the tables of one import share. */
export interface Decoders {
  kernel: Kernel
  checksums: Record<number, Checksum>
}

export async function startDecoders(): Promise<Decoders> {
  const kernel = await startKernel()
  return { kernel, checksums: await loadChecksums(kernel) }
}

export class TableReader {
  readonly #file: SourceFile
  readonly #kernel: Kernel
  readonly #checksum: Checksum
  #metaBlocks = new Map<string, Uint8Array>()
  #dataBlocks: BlockHandle[] = []

  private constructor(file: SourceFile, kernel: Kernel, checksum: Checksum) {
    this.#file = file
    this.#kernel = kernel
    this.#checksum = checksum
  }

  static async open(file: SourceFile, { kernel, checksums }: Decoders): Promise<TableReader> {
    const { checksumId, metaindex, index } = await readFooter(file)
    const checksum = checksums[checksumId]
    if (!checksum) throw unsupported(file.name, `checksum type ${checksumId}`, 'Write it with kCRC32c or kXXH3')
    const table = new TableReader(file, kernel, checksum)
    table.#metaBlocks = await table.#parse(metaindex, readNamedBlock)
    const properties = (await table.#parseMeta(PROPERTIES_BLOCK, readNamedBlock)) ?? new Map<string, Uint8Array>()
    table.#checkReadable(properties)
    const isDeltaEncoded = properties.get('rocksdb.index.value.is.delta.encoded')?.[0] === 1
    table.#dataBlocks = await table.#parse(index, (block) => readIndex(block, isDeltaEncoded))
    return table
  }

  /** Each has its range's start as the key and its end, exclusive, as the value. */
  async rangeTombstones(): Promise<BlockEntry[]> {
    return (await this.#parseMeta('rocksdb.range_del', (block) => this.#list(block))) ?? []
  }

  /** The entries of each data block. `onRead` is told how many more of the file's bytes are dealt with. */
  async *blocks(onRead: (bytes: number) => void): AsyncGenerator<BlockEntry[], void> {
    const handles = this.#dataBlocks
    let reportedBytes = 0
    for (let first = 0, end = 1; first < handles.length; first = end++) {
      const { offset } = handles[first]
      const follows = (i: number) => handles[i].offset >= endOf(handles[i - 1])
      while (end < handles.length && follows(end) && endOf(handles[end]) - offset <= READ_AHEAD_BYTES) end++
      const span = await this.#read(offset, endOf(handles[end - 1]))
      for (const handle of handles.slice(first, end)) {
        yield this.#list(this.#unpack(span.subarray(handle.offset - offset, endOf(handle) - offset), handle))
      }
      reportedBytes += span.length
      onRead(span.length)
    }
    onRead(this.#file.bytes - reportedBytes)
  }

  #checkReadable(properties: Map<string, Uint8Array>): void {
    const { name } = this.#file
    const comparator = properties.get('rocksdb.comparator')
    if (comparator) checkComparator(name, comparator)
    const indexType = properties.get('rocksdb.block.based.table.index.type')?.[0] ?? 0
    // A hash index is a plain one with further meta blocks.
    if (indexType > 1) {
      throw unsupported(name, `the index type "${INDEX_TYPES[indexType] ?? indexType}"`, 'Write it with kBinarySearch')
    }
    if (this.#metaBlocks.has('rocksdb.compression_dict')) {
      throw unsupported(name, 'a compression dictionary', 'Write it with max_dict_bytes 0')
    }
    if (this.#metaBlocks.has(FILTER_BLOCK) && !properties.has(EXTERNAL_VERSION)) {
      const advice = 'Copy a keyspace with exportSst, or the database with backup().'
      throw failure('NOT_SUPPORTED', `${name} is part of a Varve database, and has no meaning alone. ${advice}`)
    }
  }

  async #parseMeta<T>(name: string, parse: (block: Uint8Array) => T): Promise<T | undefined> {
    const stored = this.#metaBlocks.get(name)
    if (!stored) return undefined
    const handle = parsed(this.#file.name, 'its metaindex', () => readHandle(new ByteReader(stored)))
    return this.#parse(handle, parse)
  }

  async #parse<T>(handle: BlockHandle, parse: (block: Uint8Array) => T): Promise<T> {
    const block = this.#unpack(await this.#read(handle.offset, endOf(handle)), handle)
    return parsed(this.#file.name, `the block at byte ${handle.offset}`, () => parse(block))
  }

  #read(start: number, end: number): Promise<Uint8Array> {
    const file = this.#file
    if (end > file.bytes || end < start) throw damaged(file.name, `the block at byte ${start} lies outside it`)
    return file.read(start, end - start)
  }

  #unpack(stored: Uint8Array, { offset, size }: BlockHandle): Uint8Array {
    const { name } = this.#file
    if (this.#checksum(stored.subarray(0, size + 1)) !== readFixed(stored, size + 1, 4)) {
      throw damaged(name, `the block at byte ${offset} fails its checksum`)
    }
    const codec = stored[size]
    if (codec > 1) {
      throw unsupported(name, `${CODECS[codec] ?? `type ${codec}`} compression`, 'Write it with Snappy or with none')
    }
    const contents = codec === 0 ? stored.subarray(0, size) : unpackSnappy(this.#kernel, stored.subarray(0, size))
    if (!contents) throw damaged(name, `the block at byte ${offset} does not decompress`)
    return contents
  }

  #list(block: Uint8Array): BlockEntry[] {
    const entries = listBlock(this.#kernel, block)
    if (entries) return entries
    // The top bit of the restart count says that a hash table lies before it.
    if (block[block.length - 1] >= 0x80) {
      throw unsupported(this.#file.name, 'a hash index in its data blocks', 'Write it with kDataBlockBinarySearch')
    }
    throw damaged(this.#file.name, 'a block of entries is malformed')
  }
}
