// The end of a table. It has no checksum of its own.
//
//   LevelDB    metaindex handle, index handle, zeros up to byte 40, u64 magic number
//   RocksDB    u8 checksum id, the same 40 bytes, u32 format version, another magic number
import { ByteReader, readFixed } from '../../base/byte-reader.ts'
import { failure } from '../../base/errors.ts'
import { FOOTER_BYTES, type Footer, readHandle } from '../../lsm/table/format.ts'
import { fileKindOf, headOf, misfitOf } from '../records/file-kinds.ts'
import { CRC32C } from './checksums.ts'
import { PEBBLE_ADVICE, parsed, type SourceFile, unsupported } from './source.ts'

const LEVELDB_FOOTER_BYTES = 48
const NEWEST_VERSION = 5
const SNIFFED_BYTES = 256

const LEVELDB_MAGIC = 0xdb4775248b80fb57n
const BLOCK_BASED_MAGIC = 0x88e241b785f4cff7n
const PEBBLE_MAGIC = 0xb3aa9ff0b3aa9ff0n
const OTHER_FORMATS = new Map([
  [0x8242229663bf9564n, 'plain'],
  [0x4f3418eb7a8f13b8n, 'plain'],
  [0x926789d0c5f17873n, 'cuckoo'],
])

export type ForeignFooter = Footer & { checksumId: number; version: number }

async function noTable({ name, bytes, read }: SourceFile): Promise<Error> {
  const head = await read(0, Math.min(bytes, SNIFFED_BYTES))
  const isText = bytes > 0 && head.every((byte) => byte >= 0x20 || (byte >= 0x09 && byte <= 0x0d))
  const kind = fileKindOf(headOf(head)) ?? (isText && { name: 'text', advice: '"varve load" reads JSON and CSV' })
  if (kind) return failure('NOT_SUPPORTED', `${name} ${misfitOf(kind, 'a RocksDB or LevelDB table')}`)
  const why = 'It is another kind of file, or only a part of a table.'
  return failure('CORRUPT', `${name} does not end as a RocksDB or LevelDB table does. ${why}`)
}

export async function readFooter(file: SourceFile): Promise<ForeignFooter> {
  const { name, bytes, read } = file
  const length = Math.min(bytes, FOOTER_BYTES)
  const tail = await read(bytes - length, length)
  const magic =
    length < LEVELDB_FOOTER_BYTES ? 0n : new DataView(tail.buffer, tail.byteOffset).getBigUint64(length - 8, true)
  const footerAt = (at: number, checksumId: number, version: number) => {
    const reader = new ByteReader(tail, at)
    const handles = parsed(name, 'its footer', () => ({ metaindex: readHandle(reader), index: readHandle(reader) }))
    return { ...handles, checksumId, version }
  }
  if (magic === LEVELDB_MAGIC) return footerAt(length - LEVELDB_FOOTER_BYTES, CRC32C, 0)
  const other = OTHER_FORMATS.get(magic)
  if (other) throw unsupported(name, `the ${other} table format`, 'Write a block-based table')
  if (magic === PEBBLE_MAGIC) throw unsupported(name, "Pebble's own table format", PEBBLE_ADVICE)
  if (magic !== BLOCK_BASED_MAGIC || length < FOOTER_BYTES) throw await noTable(file)
  const version = readFixed(tail, FOOTER_BYTES - 12, 4)
  if (version > NEWEST_VERSION) {
    throw unsupported(name, `format_version ${version}`, `Write it with format_version ${NEWEST_VERSION} or lower`)
  }
  return footerAt(1, tail[0], version)
}
