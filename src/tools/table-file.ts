// A table block by block, for code that must see more than a merge shows, or go on behind damage.
import { ByteReader, readFixed } from '../base/byte-reader.ts'
import { corrupt } from '../base/errors.ts'
import { type BlockEntry, listBlock, unpackSnappy } from '../kernel/blocks.ts'
import type { Kernel } from '../kernel/kernel.ts'
import type { FileInfo } from '../storage/storage.ts'
import { BLOCK_TRAILER_BYTES, type BlockHandle, decodeFooter, FOOTER_BYTES, readHandle } from '../table/format.ts'
import type { Source } from './source.ts'

export interface IndexedBlock extends BlockHandle {
  lastKey: Uint8Array
}

export const endOf = ({ offset, size }: BlockHandle): number => offset + size + BLOCK_TRAILER_BYTES

/** The plain contents of a block that comes with its trailer. Undefined where it is damaged. */
export function unpackBlock(kernel: Kernel, stored: Uint8Array): Uint8Array | undefined {
  const size = stored.length - BLOCK_TRAILER_BYTES
  if (!(stored[size] <= 1) || kernel.checksum(stored.subarray(0, -4)) !== readFixed(stored, size + 1, 4))
    return undefined
  const packed = stored.subarray(0, size)
  return stored[size] ? unpackSnappy(kernel, packed) : packed
}

export async function readBlock({ kernel, read }: Source, file: FileInfo, block: BlockHandle): Promise<Uint8Array> {
  const end = endOf(block)
  const contents = end <= file.bytes && unpackBlock(kernel, await read(file.name, block.offset, end - block.offset))
  if (!contents) throw badBlock(file, block)
  return contents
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
export async function readIndex(source: Source, file: FileInfo) {
  const footer =
    file.bytes > FOOTER_BYTES && decodeFooter(await source.read(file.name, file.bytes - FOOTER_BYTES, FOOTER_BYTES))
  if (!footer) throw corrupt(file.name, 'its footer is not valid')
  const { index } = footer
  let dataBytes = 0
  const blocks = entriesOf(source.kernel, file, index, await readBlock(source, file, index)).map(({ key, value }) => {
    const block: IndexedBlock = { ...handleIn(value), lastKey: key }
    if (block.offset !== dataBytes || endOf(block) > index.offset) throw badBlock(file, index)
    dataBytes = endOf(block)
    return block
  })
  return { ...footer, blocks, dataBytes }
}

function handleIn(value: Uint8Array): BlockHandle {
  try {
    return readHandle(new ByteReader(value))
  } catch {
    // No block lies there, so the caller refuses it.
    return { offset: -1, size: 0 }
  }
}
