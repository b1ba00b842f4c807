// The index keys of a row, in the layout of a key list (engine/contract/catalog.ts).
import { type KeyspaceCodec, tooLarge } from '../../api/codec/keyspace-codec.ts'
import type { ByteWriter } from '../../base/byte-writer.ts'
import { mapKeyOf } from '../../base/bytes.ts'
import { invalid, isPromise, wrong } from '../../base/checks.ts'
import { failure, isFailure, messageOf } from '../../base/errors.ts'
import { MAX_BATCH_BYTES, MAX_KEY_BYTES } from '../../base/limits.ts'
import { describeKeyValue } from '../../encoding/describe-key.ts'
import { describeIndex } from '../../engine/contract/catalog.ts'
import { printable } from '../schema.ts'
import type { DeclaredIndex } from './declaration.ts'
import { HOLDS_NULL, HOLDS_UNDEFINED, writeIndexKey } from './index-key.ts'

const HEADER_BYTES = 3

/** A declared index of an open keyspace. */
export interface OpenIndex extends DeclaredIndex {
  /** 0 where the catalog does not have it. */
  id: number
  /** As the catalog spells it. */
  storedDefinition: string
}

/** Fills bytes that were left for a varint, padding it to their number. */
export function fillVarint(out: ByteWriter, at: number, width: number, value: number): void {
  for (let i = 0; i < width; i++) out.bytes[at + i] = ((value >> (7 * i)) & 0x7f) | (i < width - 1 ? 0x80 : 0)
}

/** Appends the row's entries in one index. If it throws, the caller drops what was written. */
export function writeRowKeys(out: ByteWriter, codec: KeyspaceCodec, index: OpenIndex, key: unknown, value: unknown) {
  try {
    const found = index.keyOf(value, key)
    if (isPromise(found)) {
      found.then(undefined, () => {})
      throw invalid('Its function must return a key, not a promise.')
    }
    if (!index.definition.many) writeEntry(out, index, found)
    else if (Array.isArray(found)) writeEntries(out, index, found)
    else if (found !== undefined && found !== null) throw wrong('Its keys', 'an array', found)
  } catch (error) {
    const message = `Row ${describeKeyValue(key)} does not fit the ${describeIndex(codec.name, index.name)}`
    const kind = isFailure(error, 'TOO_LARGE') ? 'TOO_LARGE' : 'INVALID_ARGUMENT'
    throw failure(kind, `${message}: ${printable(messageOf(error))}`, error)
  }
}

function writeEntries(out: ByteWriter, index: OpenIndex, keys: unknown[]): void {
  // Equal primitives are equal keys. Dates, bytes and arrays have to be compared as they are written.
  let written: Set<string> | undefined
  for (const key of keys.length > 1 ? new Set(keys) : keys) {
    const start = out.length
    writeEntry(out, index, key)
    if (out.length > MAX_BATCH_BYTES) throw tooLarge('The batch', out.length, MAX_BATCH_BYTES)
    if (typeof key !== 'object') continue
    const name = mapKeyOf(out.bytes.subarray(start, out.length))
    written ??= new Set()
    if (written.has(name)) out.length = start
    written.add(name)
  }
}

function writeEntry(out: ByteWriter, { id, definition }: OpenIndex, key: unknown): void {
  const start = out.length
  out.reserve(HEADER_BYTES)
  out.length += HEADER_BYTES
  out.byte(id)
  const holds = writeIndexKey(key, out)
  const length = out.length - start - HEADER_BYTES
  if (holds & HOLDS_UNDEFINED) out.length = start
  else if (length - 1 > MAX_KEY_BYTES) throw tooLarge('The index key', length - 1, MAX_KEY_BYTES)
  else fillVarint(out, start, HEADER_BYTES, 2 * length + Number(definition.unique && !(holds & HOLDS_NULL)))
}
