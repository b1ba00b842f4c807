// A batch is encoded once: the same bytes are the log record's body and the memtable's input.
//
//   operation = type, varint key length, stored key, varint value length, value
//
// A varint may be padded with continuation bytes, so that a length can be filled in after its bytes.
// Types are those of base/entry.ts, without addresses, and two that the memtable steps over:
//
//   RANGE_DELETE    key: the range's start; value: its end, exclusive
//   RECEIPT  key: a client's id; value: varint number of that client's write
//
// Each operation takes one sequence number.
import { ByteReader } from '../../base/byte-reader.ts'
import type { ByteWriter } from '../../base/byte-writer.ts'

export const RANGE_DELETE = 15
export const RECEIPT = 32

// What a batch holds besides plain puts, so that most batches need no second look.
export const HAS_MERGE = 1
export const HAS_EXPIRY = 2
export const HAS_DELETE = 4
export const HAS_RANGE_DELETE = 8
export const HAS_RECEIPT = 16

export interface Batch {
  operations: Uint8Array
  count: number
  /** The HAS_ flags. */
  traits: number
}

export interface StoredOperation {
  type: number
  key: Uint8Array
  value: Uint8Array
}

export function writeOperation(out: ByteWriter, type: number, key: Uint8Array, value: Uint8Array): void {
  out.byte(type)
  out.sized(key)
  out.sized(value)
}

/** Keys and values are views of `operations`. */
export function* readOperations(operations: Uint8Array): Generator<StoredOperation> {
  const reader = new ByteReader(operations)
  while (!reader.done) yield { type: reader.byte(), key: reader.sized(), value: reader.sized() }
}
