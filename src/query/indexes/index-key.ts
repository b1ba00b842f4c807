// An index key is a tuple key (encoding/tuple.ts) with three more parts, which have no body and sort before the others:
//
//   02 null     03 false     04 true
//
// No key is the start of another, so the primary key can follow it directly.
import type { ByteReader } from '../../base/byte-reader.ts'
import type { ByteWriter } from '../../base/byte-writer.ts'
import { MAX_KEY_BYTES } from '../../base/limits.ts'
import { checkDepth, checkSize, malformed, under, writeFailure } from '../../encoding/refusal.ts'
import { ARRAY, END, readPart, STRING, writePart } from '../../encoding/tuple.ts'

const NULL = 2
const FALSE = 3
const TRUE = 4
const FLOAT_BYTES = 8

// What a key holds somewhere in it.
export const HOLDS_NULL = 1
export const HOLDS_UNDEFINED = 2

/** Gives the HOLDS_ flags. With HOLDS_UNDEFINED, what was written is no key. */
export function writeIndexKey(key: unknown, out: ByteWriter): number {
  try {
    return write(key, out, out.length, 0)
  } catch (error) {
    throw writeFailure('index key', error, 'Use null, booleans, numbers, dates, strings, bytes or arrays of them')
  }
}

function write(key: unknown, out: ByteWriter, keyStart: number, depth: number): number {
  if (key === undefined) return HOLDS_UNDEFINED
  if (key === null || typeof key === 'boolean') {
    out.byte(key === null ? NULL : key ? TRUE : FALSE)
    return key === null ? HOLDS_NULL : 0
  }
  if (!Array.isArray(key)) {
    writePart(key, out, keyStart, depth)
    return 0
  }
  checkDepth(depth)
  if (key.includes(undefined)) return HOLDS_UNDEFINED
  let holds = 0
  out.byte(ARRAY)
  for (let i = 0; i < key.length; i++) {
    checkSize(out.length - keyStart, MAX_KEY_BYTES)
    try {
      holds |= write(key[i], out, keyStart, depth + 1)
    } catch (error) {
      throw under(i, error)
    }
  }
  out.byte(END)
  return holds
}

export function readIndexKey(reader: ByteReader, tag = reader.byte()): unknown {
  if (tag === NULL) return null
  if (tag === FALSE || tag === TRUE) return tag === TRUE
  if (tag !== ARRAY) return readPart(tag, reader, 0)
  const elements: unknown[] = []
  for (let next = reader.byte(); next !== END; next = reader.byte()) elements.push(readIndexKey(reader, next))
  return elements
}

/** Where the index key that starts at `start` ends. */
export function indexKeyEnd(bytes: Uint8Array, start: number): number {
  let at = start
  let depth = 0
  do {
    const tag = bytes[at++] ?? malformed()
    if (tag === ARRAY) depth++
    else if (tag === END) depth--
    else if (tag >= STRING) at = unitsEnd(bytes, at, tag === STRING)
    else if (tag > TRUE) at += FLOAT_BYTES
  } while (depth > 0)
  return at
}

/** The later bytes of a wide unit may be zero. */
function unitsEnd(bytes: Uint8Array, start: number, isText: boolean): number {
  let at = start
  while (at < bytes.length && bytes[at] !== END) at += !isText || bytes[at] < 0x80 ? 1 : bytes[at] < 0xc0 ? 2 : 3
  return at + 1
}
