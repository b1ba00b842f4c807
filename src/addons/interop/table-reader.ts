// Reads a LevelDB or RocksDB table from front to back, and checks every block that it uses.

import { ByteReader } from '../../base/byte-reader.ts'
import { failure } from '../../base/errors.ts'
import { type BlockEntry, listBlock } from '../../kernel/blocks.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { startKernel } from '../../kernel/load.ts'
import { isIntact, MAX_READ_AHEAD_BYTES, withReadAhead } from '../../lsm/table/block-reader.ts'
import { DICTIONARY_BLOCK, FILTER_BLOCK, PROPERTIES_BLOCK } from '../../lsm/table/finish-table.ts'
import { type BlockHandle, endOf, readHandle } from '../../lsm/table/format.ts'
import { type Checksum, loadChecksums } from './checksums.ts'
import { unpackerFor } from './compression.ts'
import { readFooter } from './footer.ts'
import { readIndex, readNamedBlock } from './meta-blocks.ts'
import { checkComparator, damaged, parsed, type SourceFile, unsupported } from './source.ts'

/** Marks a table that was written to be ingested. */
export const EXTERNAL_VERSION = 'rocksdb.external_sst_file.version'

const MAX_LZ4_DISTANCE = 0xffff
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

export interface ForeignTable {
  /** Each has its range's start as the key and its end, exclusive, as the value. */
  rangeTombstones(): Promise<BlockEntry[]>
  /** The entries of each data block. `onRead` is told how many more of the file's bytes are dealt with. */
  blocks(onRead: (bytes: number) => void): AsyncGenerator<BlockEntry[], void>
}

type NamedValues = Map<string, Uint8Array>

export async function openForeignTable(file: SourceFile, { kernel, checksums }: Decoders): Promise<ForeignTable> {
  const { checksumId, version, metaindex, index } = await readFooter(file)
  const checksum = checksums[checksumId]
  if (!checksum) throw unsupported(file.name, `checksum type ${checksumId}`, 'Write it with kCRC32c or kXXH3')
  const read = withReadAhead((offset, length) => file.read(offset, length), file.bytes)
  const unpack = unpackerFor(file.name, version, kernel)

  async function readBlock<T>(handle: BlockHandle, parse: (block: Uint8Array) => T, dictionary?: Uint8Array) {
    const { offset, size } = handle
    const bad = (what: string) => damaged(file.name, `the block at byte ${offset} ${what}`)
    if (size < 0 || endOf(handle) > file.bytes) throw bad('lies outside it')
    const stored = await read(offset, endOf(handle) - offset)
    if (!isIntact(stored, checksum)) throw bad('fails its checksum')
    const contents = await unpack(stored[size], stored.subarray(0, size), dictionary)
    if (!contents) throw bad('does not decompress')
    return parsed(file.name, `the block at byte ${offset}`, () => parse(contents))
  }

  function list(block: Uint8Array): BlockEntry[] {
    const entries = listBlock(kernel, block)
    if (entries) return entries
    // The top bit of the restart count says that a hash table lies before it.
    if (block[block.length - 1] >= 0x80) {
      throw unsupported(file.name, 'a hash index in its data blocks', 'Write it with kDataBlockBinarySearch')
    }
    throw damaged(file.name, 'a block of entries is malformed')
  }

  const metaBlocks = await readBlock(metaindex, readNamedBlock)
  async function readMeta<T>(name: string, parse: (block: Uint8Array) => T, dictionary?: Uint8Array) {
    const stored = metaBlocks.get(name)
    const handle = stored && parsed(file.name, 'its metaindex', () => readHandle(new ByteReader(stored)))
    return handle && readBlock(handle, parse, dictionary)
  }
  const properties: NamedValues = (await readMeta(PROPERTIES_BLOCK, readNamedBlock)) ?? new Map()
  checkReadable(file.name, metaBlocks, properties)
  const isDeltaEncoded = properties.get('rocksdb.index.value.is.delta.encoded')?.[0] === 1
  const dataBlocks = await readBlock(index, (block) => readIndex(block, isDeltaEncoded))
  const dictionary = await readMeta(DICTIONARY_BLOCK, (block) => block.subarray(-MAX_LZ4_DISTANCE))

  return {
    rangeTombstones: async () => (await readMeta('rocksdb.range_del', list, dictionary)) ?? [],
    async *blocks(onRead) {
      let reportedBytes = 0
      for (const handle of dataBlocks) {
        yield await readBlock(handle, list, dictionary)
        if (endOf(handle) - reportedBytes < MAX_READ_AHEAD_BYTES) continue
        onRead(endOf(handle) - reportedBytes)
        reportedBytes = endOf(handle)
      }
      onRead(file.bytes - reportedBytes)
    },
  }
}

function checkReadable(name: string, metaBlocks: NamedValues, properties: NamedValues): void {
  const comparator = properties.get('rocksdb.comparator')
  if (comparator) checkComparator(name, comparator)
  const indexType = properties.get('rocksdb.block.based.table.index.type')?.[0] ?? 0
  // A hash index is a plain one with further meta blocks.
  if (indexType > 1) {
    throw unsupported(name, `the index type "${INDEX_TYPES[indexType] ?? indexType}"`, 'Write it with kBinarySearch')
  }
  if (metaBlocks.has(FILTER_BLOCK) && !properties.has(EXTERNAL_VERSION)) {
    const advice = 'Copy a keyspace with exportSst, or the database with backup().'
    throw failure('NOT_SUPPORTED', `${name} is part of a Varve database, and has no meaning alone. ${advice}`)
  }
}
