// A table is a RocksDB block-based table, format_version 2, with xxHash64 checksums.
//
//   data block*, filter, index, dictionary?, properties, metaindex, footer
//   footer = u8 checksum kind, metaindex handle, index handle, zeros up to byte 41, u32 version, u64 magic number
//   handle = varint offset, varint size without the block's trailer
import { ByteReader } from '../../base/byte-reader.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { compareBytes } from '../../base/bytes.ts'
import { BLOCK_TRAILER_BYTES } from '../../kernel/blocks.ts'
import { DICTIONARY_BYTES } from '../../kernel/constants.ts'

export const FOOTER_BYTES = 53

const XXHASH64 = 3
const FOOTER_END = Uint8Array.of(2, 0, 0, 0, 0xf7, 0xcf, 0xf4, 0x85, 0xb7, 0x41, 0xe2, 0x88)

export interface BlockHandle {
  offset: number
  size: number
}

export interface Footer {
  metaindex: BlockHandle
  index: BlockHandle
}

export const endOf = ({ offset, size }: BlockHandle): number => offset + size + BLOCK_TRAILER_BYTES

/** Only a dictionary makes the gap between the index and the metaindex this wide: the properties are far smaller. */
export function dictionaryOf({ index, metaindex }: Footer): BlockHandle | undefined {
  const dictionary = { offset: endOf(index), size: DICTIONARY_BYTES }
  return endOf(dictionary) <= metaindex.offset ? dictionary : undefined
}

export function encodeVarints(...numbers: number[]): Uint8Array {
  const out = new ByteWriter(32)
  for (const number of numbers) out.varint(number)
  return out.view()
}

export function encodeFooter({ metaindex, index }: Footer): Uint8Array {
  const footer = new Uint8Array(FOOTER_BYTES)
  footer.set(encodeVarints(XXHASH64, metaindex.offset, metaindex.size, index.offset, index.size))
  footer.set(FOOTER_END, FOOTER_BYTES - FOOTER_END.length)
  return footer
}

export function readHandle(reader: ByteReader): BlockHandle {
  return { offset: reader.varint(), size: reader.varint() }
}

/** Reads the last bytes of `tail`. Undefined where they are not a footer exactly as `encodeFooter` writes one. */
export function decodeFooter(tail: Uint8Array): Footer | undefined {
  const stored = tail.subarray(-FOOTER_BYTES)
  try {
    const reader = new ByteReader(stored, 1)
    const footer = { metaindex: readHandle(reader), index: readHandle(reader) }
    return compareBytes(encodeFooter(footer), stored) === 0 ? footer : undefined
  } catch {
    return undefined
  }
}
