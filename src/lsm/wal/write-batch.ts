// A batch is encoded once: the same bytes are the log record's body and the memtable's input.
//
//   operation = type, varint key length, stored key, varint value length, value
//
// A varint may be padded with continuation bytes, so that a length can be filled in after its bytes.
// Types are those of base/entry.ts, without addresses, and two that the memtable steps over:
//
//   RANGE_DELETE    key: the range's start; value: its end, exclusive
//   RECEIPT         key: a client's id; value: varint number of that client's write
//
// Each operation takes one sequence number.
//
// On its way to the write queue a batch may also hold instructions, which engine/write/indexes/ turns into operations.
// They are never logged. engine/contract/catalog.ts has the layout of a key list.
//
//   INDEX_KEYS   follows each operation on an indexed keyspace. key: the keyspace's stamp; value: the row's entries
//   BUILT_KEYS   key: a stored row; value: a count and that many index ids, then the row's entries in those indexes
//   END_OF_CALL  unique keys are judged here, as they are at the end of the batch
//   CATALOG      value: the new catalog

import { assert } from '../../base/assert.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { type KeyRange, mapKeyOf, NO_BYTES } from '../../base/bytes.ts'
import { DELETE, EXTENDED, encodeEntry, MERGE, NEVER, PUT } from '../../base/entry.ts'
import { textRangeOf } from '../../base/ranges/range-set.ts'
import { rangeAt, type TextRange } from '../../base/ranges/range-tree.ts'

export const RANGE_DELETE = 15
export const RECEIPT = 32
export const INDEX_KEYS = 33
export const BUILT_KEYS = 34
export const END_OF_CALL = 35
export const CATALOG = 36

// What a batch holds besides plain puts, so that most batches need no second look.
export const HAS_MERGE = 1
export const HAS_EXPIRY = 2
export const HAS_DELETE = 4
export const HAS_RANGE_DELETE = 8
export const HAS_RECEIPT = 16
export const HAS_INDEX_KEYS = 256
export const HAS_CATALOG = 512

/** The flag that each stored type sets. Undefined for a type that no batch holds. */
export const TRAITS: Record<number, number | undefined> = {
  [PUT]: 0,
  [MERGE]: HAS_MERGE,
  [DELETE]: HAS_DELETE,
  [EXTENDED]: HAS_EXPIRY,
  [RANGE_DELETE]: HAS_RANGE_DELETE,
  [RECEIPT]: HAS_RECEIPT,
}

/** Encoded operations as plain data, which can be sent to another tab. */
export interface Batch {
  operations: Uint8Array
  count: number
  /** The HAS_ flags. */
  traits: number
}

export const EMPTY_BATCH: Batch = { operations: NO_BYTES, count: 0, traits: 0 }

/** Builds a Batch from stored keys and encoded values, and keeps its count and its flags. */
export class WriteBatch {
  readonly out: ByteWriter
  count = 0
  traits = 0

  constructor(out = new ByteWriter()) {
    assert(out.length === 0, 'a batch starts in an empty buffer')
    this.out = out
  }

  put(key: Uint8Array, value: Uint8Array, expiresAtMs = NEVER): this {
    return this.add(PUT, key, encodeEntry({ type: 'put', value, expiresAtMs })[1], expiresAtMs)
  }

  merge(key: Uint8Array, value: Uint8Array, expiresAtMs = NEVER): this {
    return this.add(MERGE, key, encodeEntry({ type: 'merge', value, expiresAtMs })[1], expiresAtMs)
  }

  delete(key: Uint8Array): this {
    return this.add(DELETE, key, NO_BYTES)
  }

  deleteRange({ start, end }: KeyRange): this {
    return this.add(RANGE_DELETE, start, end)
  }

  /** `stored` already opens with the expiry, if there is one. */
  add(type: number, key: Uint8Array, stored: Uint8Array, expiresAtMs = NEVER): this {
    writeOperation(this.out, expiresAtMs === NEVER ? type : EXTENDED, key, stored)
    this.countOperation(type, expiresAtMs !== NEVER)
    return this
  }

  instruct(type: number, trait: number, key = NO_BYTES, value = NO_BYTES): this {
    writeOperation(this.out, type, key, value)
    this.count++
    this.traits |= trait
    return this
  }

  /** For an operation that the caller has encoded straight into `out`. */
  countOperation(type: number, expires: boolean): void {
    this.count++
    this.traits |= (TRAITS[type] as number) | (expires ? HAS_EXPIRY : 0)
  }

  append({ operations, count, traits }: Batch): this {
    this.out.raw(operations)
    this.count += count
    this.traits |= traits
    return this
  }

  /** Valid until `out` is next written. */
  view(): Batch {
    return { operations: this.out.view(), count: this.count, traits: this.traits }
  }

  clear(): void {
    this.out.length = this.count = this.traits = 0
  }
}

export function isInstruction(type: number): boolean {
  return type >= INDEX_KEYS
}

export function copyBatch({ operations, count, traits }: Batch): Batch {
  return { operations: operations.slice(), count, traits }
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
  while (!reader.done) yield readOperation(reader)
}

export function readOperation(reader: ByteReader): StoredOperation {
  return { type: reader.byte(), key: reader.sized(), value: reader.sized() }
}

/** The keys that an operation other than a receipt writes. */
export function rangeWrittenBy({ type, key, value }: StoredOperation): TextRange {
  return type === RANGE_DELETE ? textRangeOf({ start: key, end: value }) : rangeAt(mapKeyOf(key))
}

/** Holds the entries of every index, and not the catalog. */
export const INDEX_ENTRIES: TextRange = { start: '\xff\0\0', end: '\xff\x01' }

/** Which entries a write to an indexed row changes is known only in the write queue, so it counts for them all. */
export function* rangesWrittenBy(operations: Uint8Array): Generator<TextRange> {
  for (const operation of readOperations(operations)) {
    if (operation.type === INDEX_KEYS) yield INDEX_ENTRIES
    else if (operation.type !== RECEIPT && !isInstruction(operation.type)) yield rangeWrittenBy(operation)
  }
}

/** True for a put or a merge, with or without an expiry. */
export const addsData = (type: number): boolean => type !== DELETE && type !== RANGE_DELETE && type !== RECEIPT

export function onlyDeletes({ operations }: Batch): boolean {
  for (const { type } of readOperations(operations)) if (addsData(type)) return false
  return true
}
