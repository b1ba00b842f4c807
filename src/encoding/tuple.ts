// Keys whose bytes sort as indexedDB.cmp sorts the keys. Each part is a tag and a body:
//
//   10 number, 20 date   a big-endian float64 with its sign bit flipped, or every bit if it is negative
//   30 string            each UTF-16 unit, then 00
//   40 bytes             each byte, then 00
//   50 array             each element, then 00
//
// A unit or byte of 0 or 1 is 01 and then itself plus one, which leaves 00 below everything. A unit from 80 is two
// bytes (8000 + unit), and from 4000 it is c0 and two bytes. No code is the start of another, so a key without its last
// 00 is the prefix of exactly the keys that extend it. A key has one spelling, and the reader accepts no other.
import { ByteReader } from '../base/byte-reader.ts'
import type { ByteWriter } from '../base/byte-writer.ts'
import { describeValue } from '../base/describe.ts'
import { bytesOf, kindOf } from '../base/kinds.ts'
import { MAX_KEY_BYTES } from '../base/limits.ts'
import { checkDepth, checkSize, malformed, readFailure, refuse, under, writeFailure } from './refusal.ts'
import { readUtf8, textOfUnits } from './text.ts'
import type { KeyEncoding } from './types.ts'

/** What IndexedDB takes as a key. Binary parts come back as Uint8Array. */
export type TupleKey = number | Date | string | ArrayBuffer | ArrayBufferView | readonly TupleKey[]

export const END = 0
const ESCAPE = 1
const NUMBER = 0x10
const DATE = 0x20
export const STRING = 0x30
const BYTES = 0x40
export const ARRAY = 0x50
const WIDE_UNIT = 0xc0

const float = new DataView(new ArrayBuffer(8))

function writeFloat(tag: number, value: number, out: ByteWriter): void {
  // Adding zero turns -0 into 0: they are the same key.
  float.setFloat64(0, value + 0)
  out.reserve(9)
  const { bytes, length: at } = out
  bytes[at] = tag
  for (let i = 0; i < 8; i++) bytes[at + 1 + i] = float.getUint8(i) ^ (value < 0 ? 0xff : i ? 0 : 0x80)
  out.length = at + 9
}

function writeUnits(source: string | Uint8Array, out: ByteWriter): void {
  const isText = typeof source === 'string'
  out.reserve(source.length * 3 + 2)
  const { bytes } = out
  let at = out.length
  bytes[at++] = isText ? STRING : BYTES
  for (let i = 0; i < source.length; i++) {
    let unit = isText ? source.charCodeAt(i) : source[i]
    if (unit <= ESCAPE) {
      bytes[at++] = ESCAPE
      unit++
    } else if (isText && unit >= 0x80) {
      if (unit >= 0x4000) bytes[at++] = WIDE_UNIT
      bytes[at++] = (unit >> 8) | (unit < 0x4000 ? 0x80 : 0)
    }
    bytes[at++] = unit
  }
  bytes[at++] = END
  out.length = at
}

export function writePart(part: unknown, out: ByteWriter, keyStart: number, depth: number): void {
  const kind = typeof part === 'object' && part !== null && kindOf(part)
  if (typeof part === 'number' && !Number.isNaN(part)) writeFloat(NUMBER, part, out)
  else if (typeof part === 'string' || kind === 'ArrayBuffer' || ArrayBuffer.isView(part)) {
    const units = typeof part === 'string' ? part : bytesOf(part as object)
    checkSize(out.length - keyStart + units.length, MAX_KEY_BYTES)
    writeUnits(units, out)
  } else if (Array.isArray(part)) {
    checkDepth(depth)
    out.byte(ARRAY)
    for (let i = 0; i < part.length; i++) {
      checkSize(out.length - keyStart, MAX_KEY_BYTES)
      try {
        writePart(part[i], out, keyStart, depth + 1)
      } catch (error) {
        throw under(i, error)
      }
    }
    out.byte(END)
  } else if (kind === 'Date') {
    const time = (part as Date).getTime()
    if (Number.isNaN(time)) refuse('an invalid Date')
    writeFloat(DATE, time, out)
  } else refuse(describeValue(part))
}

function readFloat(reader: ByteReader): number {
  const { bytes } = reader
  const at = reader.skip(8)
  for (let i = 0; i < 8; i++) float.setUint8(i, bytes[at + i] ^ (bytes[at] < 0x80 ? 0xff : i ? 0 : 0x80))
  const value = float.getFloat64(0)
  return Number.isNaN(value) || Object.is(value, -0) ? malformed() : value
}

function readUnits(reader: ByteReader, isText: boolean): number[] {
  const units: number[] = []
  for (let unit = reader.byte(); unit !== END; unit = reader.byte()) {
    if (unit === ESCAPE) {
      unit = reader.byte() - 1
      if (unit !== 0 && unit !== 1) malformed()
    } else if (isText && unit >= 0x80) {
      const lead = unit
      unit = ((lead === WIDE_UNIT ? reader.byte() : lead & 0x3f) << 8) | reader.byte()
      if (lead > WIDE_UNIT || unit < (lead === WIDE_UNIT ? 0x4000 : 0x80)) malformed()
    }
    units.push(unit)
  }
  return units
}

function readString(reader: ByteReader): string {
  const { bytes, at: start } = reader
  let at = start
  while (at < reader.end && bytes[at] > ESCAPE && bytes[at] < 0x80) at++
  if (bytes[at] !== END) return textOfUnits(new Uint16Array(readUnits(reader, true)))
  return readUtf8(bytes, reader.skip(at - start + 1), at)
}

export function readPart(tag: number, reader: ByteReader, depth: number): TupleKey {
  if (tag === STRING) return readString(reader)
  if (tag === NUMBER) return readFloat(reader)
  if (tag === BYTES) return new Uint8Array(readUnits(reader, false))
  if (tag === DATE) {
    const time = readFloat(reader)
    const date = new Date(time)
    return date.getTime() === time ? date : malformed()
  }
  if (tag !== ARRAY) malformed()
  checkDepth(depth)
  const parts: TupleKey[] = []
  for (let next = reader.byte(); next !== END; next = reader.byte()) parts.push(readPart(next, reader, depth + 1))
  return parts
}

function write(key: unknown, out: ByteWriter): void {
  try {
    writePart(key, out, out.length, 0)
  } catch (error) {
    throw writeFailure('tuple', error, 'Pass numbers, dates, strings, bytes or arrays of them')
  }
}

export const tuple: KeyEncoding = {
  name: 'tuple',
  write,
  writePrefix(prefix, out) {
    const start = out.length
    write(prefix, out)
    // A number or a date has no END to drop, and is a prefix of itself alone.
    if (out.bytes[start] >= STRING) out.length--
  },
  read(bytes, start, end) {
    try {
      const reader = new ByteReader(bytes, start, end)
      const key = readPart(reader.byte(), reader, 0)
      return reader.done ? key : malformed()
    } catch (error) {
      throw readFailure('tuple', error)
    }
  },
}
