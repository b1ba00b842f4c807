// Reads the format of structured-tags.ts. Little is allocated on the word of a count: containers grow as their
// items are read, so bad bytes run out before memory does.
import type { ByteReader } from '../base/byte-reader.ts'
import { copyBytes, setProperty } from '../base/kinds.ts'
import { checkDepth, malformed } from './refusal.ts'
import * as Tag from './structured-tags.ts'
import { readUtf8, textOfUnits } from './text.ts'

const NAME_SLOTS = 1024
const TRUSTED_COUNT = 64

const float = new DataView(new ArrayBuffer(8))

/** Recent ASCII property names, by hash. The engine has interned these already, which a new string would need. */
const recentNames: string[] = new Array(NAME_SLOTS).fill('')

function readFloat(reader: ByteReader): number {
  const at = reader.skip(8)
  for (let i = 0; i < 8; i++) float.setUint8(i, reader.bytes[at + i])
  return float.getFloat64(0, true)
}

function readInteger(reader: ByteReader): number {
  const value = reader.varint()
  return Number.isSafeInteger(value) ? value : malformed()
}

function readBuffer(reader: ByteReader, length: number): Uint8Array<ArrayBuffer> {
  return copyBytes(reader.bytes, reader.skip(length), reader.at)
}

function readText(tag: number, reader: ByteReader): string {
  if (tag === Tag.UTF16_TEXT) return textOfUnits(new Uint16Array(readBuffer(reader, reader.varint() * 2).buffer))
  const length = tag >= Tag.SHORT_TEXT ? tag - Tag.SHORT_TEXT : tag === Tag.LONG_TEXT ? reader.fixed(4) : malformed()
  return readUtf8(reader.bytes, reader.skip(length), reader.at)
}

function readName(reader: ByteReader): string {
  const tag = reader.byte()
  if (tag < Tag.SHORT_TEXT) return readText(tag, reader)
  const { bytes } = reader
  const length = tag - Tag.SHORT_TEXT
  const start = reader.skip(length)
  let slot = length
  for (let i = 0; i < length; i++) slot = (slot * 31 + bytes[start + i]) & (NAME_SLOTS - 1)
  const recent = recentNames[slot]
  if (recent.length === length) {
    let same = 0
    while (same < length && recent.charCodeAt(same) === bytes[start + same]) same++
    if (same === length) return recent
  }
  const name = readUtf8(bytes, start, reader.at)
  if (name.length === length) recentNames[slot] = name
  return name
}

function readBinary(kind: string | undefined, reader: ByteReader): unknown {
  if (!kind) malformed()
  const bytes = readBuffer(reader, reader.varint())
  if (kind === 'Uint8Array') return bytes
  return kind === 'ArrayBuffer' ? bytes.buffer : new (Reflect.get(globalThis, kind))(bytes.buffer)
}

function readContainer(tag: number, reader: ByteReader, depth: number): unknown {
  checkDepth(depth)
  let count = reader.varint()
  if (tag === Tag.OBJECT || tag === Tag.BARE_OBJECT) {
    const object = tag === Tag.OBJECT ? {} : Object.create(null)
    while (count--) setProperty(object, readName(reader), readStructured(reader, depth + 1))
    return object
  }
  if (tag === Tag.MAP) {
    const map = new Map()
    while (count--) map.set(readStructured(reader, depth + 1), readStructured(reader, depth + 1))
    return map
  }
  const items: unknown[] = new Array(Math.min(count, TRUSTED_COUNT))
  for (let i = 0; i < count; i++) items[i] = readStructured(reader, depth + 1)
  return tag === Tag.SET ? new Set(items) : items
}

export function readStructured(reader: ByteReader, depth: number): unknown {
  const tag = reader.byte()
  if (tag >= Tag.SHORT_TEXT) return readText(tag, reader)
  if (tag >= Tag.SMALL_INTEGER) return tag - Tag.SMALL_INTEGER
  if (tag > Tag.BARE_OBJECT) return readBinary(Tag.BINARY_KINDS[tag - Tag.BINARY], reader)
  if (tag >= Tag.ARRAY) return readContainer(tag, reader, depth)
  switch (tag) {
    case Tag.UNDEFINED:
      return undefined
    case Tag.NULL:
      return null
    case Tag.FALSE:
    case Tag.TRUE:
      return tag === Tag.TRUE
    case Tag.INTEGER:
      return readInteger(reader)
    case Tag.NEGATIVE_INTEGER:
      return -readInteger(reader)
    case Tag.FLOAT:
      return readFloat(reader)
    case Tag.DATE:
      return new Date(readFloat(reader))
    case Tag.BIGINT:
    case Tag.NEGATIVE_BIGINT: {
      const magnitude = BigInt(`0x${readText(reader.byte(), reader)}`)
      return tag === Tag.BIGINT ? magnitude : -magnitude
    }
    default:
      return readText(tag, reader)
  }
}
