import { ByteReader, readFixed } from '../../base/byte-reader.ts'
import { checkCount } from '../../base/checks.ts'
import { parseEntry } from '../../base/entry.ts'
import { failure } from '../../base/errors.ts'
import { sum } from '../../base/sums.ts'
import { isCatalogOrIndex } from '../../engine/contract/catalog.ts'
import { BLOCK_TRAILER_BYTES } from '../../kernel/blocks.ts'
import { LZ4 } from '../../kernel/constants.ts'
import type { Version } from '../../lsm/manifest/version.ts'
import { unpackBlock } from '../../lsm/table/block-reader.ts'
import type { FileInfo } from '../../storage/storage.ts'
import { entriesOf, fileOf, type IndexedBlock, openTable, readIndex } from '../../tools/table-file.ts'
import type { ToolContext } from '../../tools/tool-context.ts'
import { type Codecs, codecOf, decodeEntry, decodeKey } from './decode.ts'
import type { BlockContents, BlockEntryInfo, BlockInfo } from './types.ts'

export function findTable(version: Version, id: number): FileInfo {
  checkCount(id, 'A table id', 0)
  const table = version.levels.flat().find(({ number }) => number === id)
  if (!table) throw failure('NOT_FOUND', `There is no table ${id}. A compaction may have replaced it.`)
  return fileOf(table)
}

function outline({ offset, size, lastKey }: IndexedBlock, codecs: Codecs): BlockInfo {
  return { offset, storedBytes: size + BLOCK_TRAILER_BYTES, lastKey: decodeKey(codecs, lastKey) }
}

export async function listBlocks(context: ToolContext, file: FileInfo, codecs: Codecs): Promise<BlockInfo[]> {
  return (await readIndex(context, file)).blocks.map((block) => outline(block, codecs))
}

/** A block ends with the u32 offsets of its restarts, and their count. */
function restartsOf(contents: Uint8Array): Set<number> {
  const countAt = contents.length - 4
  const length = readFixed(contents, countAt, 4)
  return new Set(Array.from({ length }, (_, i) => readFixed(contents, countAt - 4 * (i + 1), 4)))
}

export async function openBlock(context: ToolContext, file: FileInfo, index: number, codecs: Codecs) {
  const { blocks, dictionary } = await openTable(context, file)
  const block = blocks[checkCount(index, 'The index of a block', 0, blocks.length - 1)]
  const info = outline(block, codecs)
  const stored = await context.read(file.name, block.offset, info.storedBytes)
  const unpacked = unpackBlock(context.kernel, stored, dictionary)
  const listed = entriesOf(context.kernel, file, block, unpacked)
  const contents = unpacked as Uint8Array
  const restarts = restartsOf(contents)
  const entries: BlockEntryInfo[] = listed.map(({ offset, key, sequence, type, value }) => ({
    key: decodeKey(codecs, key),
    ...decodeEntry(isCatalogOrIndex(key) ? 'internal' : codecOf(codecs, key), parseEntry(type, value), sequence),
    offset,
    sharedBytes: new ByteReader(contents, offset).varint(),
    restart: restarts.has(offset),
  }))
  const savedBytes = sum(entries, (entry) => entry.sharedBytes)
  const compression = stored[block.size] === LZ4 ? 'lz4' : stored[block.size] ? 'snappy' : 'none'
  const dictionaryBytes = dictionary?.length ?? 0
  return { ...info, compression, dictionaryBytes, contents, savedBytes, entries } satisfies BlockContents
}
