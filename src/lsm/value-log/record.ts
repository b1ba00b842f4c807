// A value-log file is a run of records. One that garbage collection wrote ends with a hint
// table, in the records' order.
//
//   record = u32 checksum of the rest, varint key length, stored key, value
//   hints  = (u48 segment, u32 first offset, u32 offset in this file)*, u32 checksum
//
// The key lets a read notice an address that leads to the wrong record.
import { ByteReader, readFixed } from '../../base/byte-reader.ts'
import { ByteWriter, writeFixed } from '../../base/byte-writer.ts'
import type { ValueAddress } from '../../base/entry.ts'
import type { Kernel } from '../../kernel/kernel.ts'

export const HINT_BYTES = 14

/** Returns the record's size. */
export function writeValueRecord(kernel: Kernel, out: ByteWriter, key: Uint8Array, value: Uint8Array): number {
  const start = out.length
  out.fixed(0, 4)
  out.sized(key)
  out.raw(value)
  writeFixed(out.bytes, start, kernel.checksum(out.view().subarray(start + 4)), 4)
  return out.length - start
}

/** Views of the record; undefined where it is damaged. */
export function readValueRecord(
  kernel: Kernel,
  record: Uint8Array,
): { key: Uint8Array; value: Uint8Array } | undefined {
  if (record.length < 5 || kernel.checksum(record, 4) !== readFixed(record, 0, 4)) return undefined
  const reader = new ByteReader(record, 4)
  try {
    return { key: reader.sized(), value: reader.rest() }
  } catch {
    return undefined
  }
}

export function compareAddresses(a: ValueAddress, b: ValueAddress): number {
  return a.segment - b.segment || a.offset - b.offset
}

/** For records that were written one behind the other, sorted by address. */
export function encodeHints(kernel: Kernel, addresses: readonly ValueAddress[]): Uint8Array {
  const out = new ByteWriter()
  let movedTo = 0
  for (const { segment, offset, bytes } of addresses) {
    out.fixed(segment, 6)
    out.fixed(offset, 4)
    out.fixed(movedTo, 4)
    movedTo += bytes
  }
  out.fixed(kernel.checksum(out.view()), 4)
  return out.view()
}

export function hintsAreSound(kernel: Kernel, hints: Uint8Array): boolean {
  const end = hints.length - 4
  return end % HINT_BYTES === 0 && kernel.checksum(hints.subarray(0, end)) === readFixed(hints, end, 4)
}

/** Where the record is now; undefined where the table does not list it. */
export function findHint(hints: Uint8Array, address: ValueAddress): number | undefined {
  let first = 0
  let last = (hints.length - 4) / HINT_BYTES
  while (first < last) {
    const middle = (first + last) >>> 1
    const at = middle * HINT_BYTES
    const order = address.segment - readFixed(hints, at, 6) || address.offset - readFixed(hints, at + 6, 4)
    if (order === 0) return readFixed(hints, at + 10, 4)
    if (order > 0) first = middle + 1
    else last = middle
  }
  return undefined
}
