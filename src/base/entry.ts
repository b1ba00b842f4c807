// The kinds of stored entry, numbered as RocksDB numbers them. The value of an EXTENDED entry opens with a form:
//
//   0  varint expiry, value
//   1  varint segment, varint offset, varint size, 0      a value in the value log
//   2  varint expiry, then the four fields of form 1
//   3  varint expiry, operand
import { ByteReader } from './byte-reader.ts'
import { ByteWriter } from './byte-writer.ts'

export const DELETE = 0
export const PUT = 1
export const MERGE = 2
export const EXTENDED = 17

export const EXPIRING_VALUE = 0
export const ADDRESS = 1
const EXPIRING_ADDRESS = 2
export const EXPIRING_OPERAND = 3

/** The expiry of an entry that has none. */
export const NEVER = Number.POSITIVE_INFINITY

/** Where a large value's record was first written. It stays valid when the record moves. */
export interface ValueAddress {
  segment: number
  offset: number
  bytes: number
}

/** What a stored type and value mean. */
export interface ParsedEntry {
  type: 'put' | 'merge' | 'delete'
  /** Empty where there is an address. */
  value: Uint8Array
  expiresAtMs: number
  address?: ValueAddress
}

export function readAddress(reader: ByteReader): ValueAddress {
  return { segment: reader.varint(), offset: reader.varint(), bytes: reader.varint() }
}

export function parseEntry(storedType: number, stored: Uint8Array): ParsedEntry {
  if (storedType !== EXTENDED) {
    const type = storedType === PUT ? 'put' : storedType === MERGE ? 'merge' : 'delete'
    return { type, value: stored, expiresAtMs: NEVER }
  }
  const reader = new ByteReader(stored)
  const form = reader.byte()
  const expiresAtMs = form === ADDRESS ? NEVER : reader.varint()
  if (form === ADDRESS || form === EXPIRING_ADDRESS) {
    return { type: 'put', value: stored.subarray(0, 0), expiresAtMs, address: readAddress(reader) }
  }
  return { type: form === EXPIRING_OPERAND ? 'merge' : 'put', value: reader.rest(), expiresAtMs }
}

/** The inverse of `parseEntry`. */
export function encodeEntry({ type, value, expiresAtMs, address }: ParsedEntry): [type: number, stored: Uint8Array] {
  const expires = expiresAtMs !== NEVER
  if (!expires && !address) return [type === 'put' ? PUT : type === 'merge' ? MERGE : DELETE, value]
  const out = new ByteWriter(value.length + 48)
  if (address) out.byte(expires ? EXPIRING_ADDRESS : ADDRESS)
  else out.byte(type === 'put' ? EXPIRING_VALUE : EXPIRING_OPERAND)
  if (expires) out.varint(expiresAtMs)
  if (address) for (const field of [address.segment, address.offset, address.bytes, 0]) out.varint(field)
  else out.raw(value)
  return [EXTENDED, out.view()]
}
