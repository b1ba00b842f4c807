// Reads a table block by block, for tools that must see every version, or carry on past damage.

import { ByteReader } from '../base/byte-reader.ts'
import { compareBytes } from '../base/bytes.ts'
import { EXPIRING_OPERAND, EXTENDED, MERGE, parseEntry } from '../base/entry.ts'
import { corrupt } from '../base/errors.ts'
import { fileName } from '../base/file-names.ts'
import { type BlockEntry, listBlock } from '../kernel/blocks.ts'
import type { Kernel } from '../kernel/kernel.ts'
import type { TableMeta } from '../lsm/manifest/version.ts'
import { unpackBlock, withReadAhead } from '../lsm/table/block-reader.ts'
import type { BlockHandle, Footer } from '../lsm/table/format.ts'
import { decodeFooter, dictionaryOf, endOf, FOOTER_BYTES, readHandle } from '../lsm/table/format.ts'
import { compareEntries } from '../lsm/table/merge-runs.ts'
import type { FileInfo } from '../storage/storage.ts'
import { between, type Findings } from './damage.ts'
import type { ToolContext } from './tool-context.ts'

export interface IndexedBlock extends BlockHandle {
  lastKey: Uint8Array
}

type Reader = Pick<ToolContext, 'kernel' | 'read'>

export const fileOf = ({ number, bytes }: TableMeta): FileInfo => ({ name: fileName('sst', number), bytes })

/** A compressed data block may need its table's `dictionary`. */
export async function readBlock({ kernel, read }: Reader, file: FileInfo & Partial<OpenTable>, block: BlockHandle) {
  const end = endOf(block)
  const stored = block.size > 0 && end <= file.bytes && (await read(file.name, block.offset, end - block.offset))
  const contents = stored && unpackBlock(kernel, stored, file.dictionary)
  if (!contents) throw badBlock(file, block)
  return contents
}

/** Undefined where the table has none. */
export async function readDictionary(context: Reader, file: FileInfo, footer: Footer): Promise<Uint8Array | undefined> {
  const block = dictionaryOf(footer)
  return block && readBlock(context, file, block)
}

export function entriesOf(kernel: Kernel, file: FileInfo, block: BlockHandle, contents?: Uint8Array): BlockEntry[] {
  const entries = contents && listBlock(kernel, contents)
  if (!entries?.length) throw badBlock(file, block)
  return entries
}

function badBlock({ name }: FileInfo, { offset }: BlockHandle): Error {
  return corrupt(name, `the block at byte ${offset} fails its checks`)
}

/** The data blocks, which lie one behind the other from the file's start, and the places of the blocks after them. */
export async function readIndex(context: Reader, file: FileInfo) {
  const footer =
    file.bytes > FOOTER_BYTES && decodeFooter(await context.read(file.name, file.bytes - FOOTER_BYTES, FOOTER_BYTES))
  if (!footer) throw corrupt(file.name, 'its footer is not valid')
  const { index } = footer
  let dataBytes = 0
  const blocks = entriesOf(context.kernel, file, index, await readBlock(context, file, index)).map(({ key, value }) => {
    const block: IndexedBlock = { ...handleIn(value), lastKey: key }
    if (block.offset !== dataBytes || endOf(block) > index.offset) throw badBlock(file, index)
    dataBytes = endOf(block)
    return block
  })
  return { ...footer, blocks, dataBytes }
}

/** A table with all that is needed to read its data blocks. */
export type OpenTable = FileInfo & { blocks: readonly IndexedBlock[]; dictionary: Uint8Array | undefined }

export async function openTable(context: Reader, file: FileInfo): Promise<OpenTable> {
  const index = await readIndex(context, file)
  return { ...file, blocks: index.blocks, dictionary: await readDictionary(context, file, index) }
}

function handleIn(value: Uint8Array): BlockHandle {
  try {
    return readHandle(new ByteReader(value))
  } catch {
    // No block lies there, so the caller refuses it.
    return { offset: -1, size: 0 }
  }
}

/** The entries of each sound block. A damaged one is reported with the keys that it may hold, from `smallest` on. */
export async function* soundBlocks(context: ToolContext, file: OpenTable, smallest: Uint8Array, findings: Findings) {
  const { blocks } = file
  const readAhead = withReadAhead((offset, length) => context.read(file.name, offset, length), file.bytes)
  const read: ToolContext['read'] = (_name, offset, length) => readAhead(offset, length)
  for (const [i, block] of blocks.entries()) {
    await context.pause()
    // A key's versions may run on from the block before.
    const range = between(blocks[i - 1]?.lastKey ?? smallest, block.lastKey)
    const list = async () => {
      const contents = await readBlock({ ...context, read }, file, block)
      const entries = entriesOf(context.kernel, file, block, contents)
      if (!isWellFormed(entries, range.start, block.lastKey)) throw badBlock(file, block)
      return entries
    }
    const entries = await findings.attempt(list, file.name, range)
    if (entries) yield entries
  }
}

/** Keys ascend from `first` to `last`, a key's sequences descend, and every type and form is known. */
export function isWellFormed(entries: readonly BlockEntry[], first: Uint8Array, last: Uint8Array): boolean {
  let before = { key: first, sequence: Infinity }
  for (const entry of entries) {
    if (compareEntries(before, entry) > 0 || !hasMeaning(entry)) return false
    before = entry
  }
  return compareBytes(before.key, last) === 0
}

function hasMeaning({ type, value }: BlockEntry): boolean {
  try {
    return type <= MERGE || (type === EXTENDED && value[0] <= EXPIRING_OPERAND && !!parseEntry(type, value))
  } catch {
    return false
  }
}
