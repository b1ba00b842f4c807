// Users' writes, encoded straight into the layout of lsm/wal/write-batch.ts. Nothing is allocated for an operation:
// bytes are reserved for each length, which is filled in once the key or the value has been written.
import type { ByteWriter } from '../../base/byte-writer.ts'
import { checkChoice, type Fields, invalid, unknownName, wrong } from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'
import { DELETE, EXPIRING_OPERAND, EXPIRING_VALUE, EXTENDED, MERGE, NEVER, PUT } from '../../base/entry.ts'
import { failure, messageOf, VarveError } from '../../base/errors.ts'
import { isArrayBuffer } from '../../base/kinds.ts'
import { MAX_BATCH_BYTES, MAX_VALUE_BYTES } from '../../base/limits.ts'
import { isBuiltInEncoding } from '../../encoding/encoding.ts'
import { structured, structuredOperand } from '../../encoding/structured.ts'
import type { Encoding } from '../../encoding/types.ts'
import { type Batch, copyBatch, WriteBatch } from '../../lsm/wal/write-batch.ts'
import { expiryOf } from '../arguments/call-options.ts'
import type { DbContext } from '../db-context.ts'
import { type KeyspaceCodec, tooLarge } from './keyspace-codec.ts'
import { returnScratch, takeScratch } from './scratch.ts'

const OPERATION_FIELDS = ['type', 'key', 'value', 'keyspace', 'ttl', 'expiresAt']
const TYPES = ['put', 'merge', 'delete']

/** Appends a PUT, a MERGE or a DELETE. */
export function encodeOperation(
  batch: WriteBatch,
  codec: KeyspaceCodec,
  type: number,
  key: unknown,
  value: unknown,
  expiresAtMs: number,
): void {
  const { out } = batch
  out.reserve(2)
  out.bytes[out.length] = storedTypeOf(type, expiresAtMs)
  out.length += 2
  const keyStart = out.length
  codec.writeKey(key, out)
  if (out.length - keyStart < 0x80) out.bytes[keyStart - 1] = out.length - keyStart
  else widenLength(out, keyStart, out.length - keyStart, 1)
  const { rules } = codec
  const stored = rules && type === PUT && value !== undefined ? rules.check(value, key) : value
  encodeValue(batch, codec, type, stored, expiresAtMs)
  rules?.appendIndexKeys(batch, key, type === PUT ? stored : undefined)
}

/** The batch that gives a key, already encoded, its new value, which has passed the schema. Undefined deletes it. */
export function encodeReplacement(
  codec: KeyspaceCodec,
  storedKey: Uint8Array,
  value: unknown,
  expiresAtMs: number,
): Batch {
  const type = value === undefined ? DELETE : PUT
  const batch = new WriteBatch(takeScratch())
  batch.out.byte(storedTypeOf(type, expiresAtMs))
  batch.out.sized(storedKey)
  encodeValue(batch, codec, type, value, expiresAtMs)
  codec.rules?.appendIndexKeys(batch, codec.readKey(storedKey), value)
  returnScratch(batch.out)
  return copyBatch(batch.view())
}

function storedTypeOf(type: number, expiresAtMs: number): number {
  return expiresAtMs === NEVER || type === DELETE ? type : EXTENDED
}

function encodeValue(batch: WriteBatch, codec: KeyspaceCodec, type: number, value: unknown, expiresAtMs: number): void {
  const { out } = batch
  if (type === DELETE) {
    out.byte(0)
    batch.countOperation(DELETE, false)
    return
  }
  if (value === undefined) throw invalid('A value cannot be undefined. Store null, or delete the key.')
  const encoding = type === PUT ? codec.values : operandEncodingFor(codec, value)
  out.reserve(2)
  out.length += 2
  const storedStart = out.length
  const expires = expiresAtMs !== NEVER
  if (expires) {
    out.byte(type === PUT ? EXPIRING_VALUE : EXPIRING_OPERAND)
    out.varint(expiresAtMs)
  }
  const expiryBytes = out.length - storedStart
  const lengthBefore = out.fullLength
  encoding.write(value, out)
  const valueBytes = out.fullLength - lengthBefore
  if (valueBytes > MAX_VALUE_BYTES) throw tooLarge('The value', valueBytes, MAX_VALUE_BYTES)
  const storedBytes = expiryBytes + valueBytes
  if (storedBytes < 0x4000) {
    out.bytes[storedStart - 2] = storedBytes | 0x80
    out.bytes[storedStart - 1] = storedBytes >> 7
  } else widenLength(out, storedStart, storedBytes, 2)
  batch.countOperation(type, expires)
}

/** The bytes from `start` on need a longer length than was reserved. Moves them up behind a four-byte varint. */
function widenLength(out: ByteWriter, start: number, length: number, reservedBytes: number): void {
  const at = start - reservedBytes
  out.moveTail(start, 4 - reservedBytes)
  for (let i = 0; i < 4; i++) out.bytes[at + i] = (length >> (7 * i)) | (i < 3 ? 0x80 : 0)
}

function operandEncodingFor(codec: KeyspaceCodec, operand: unknown): Encoding {
  const { mergeConfig, rules } = codec
  if (rules?.hasIndexes) throw invalid(`${codec.label} has indexes, which merge() cannot keep right. Use update().`)
  if (!mergeConfig?.merger) throw invalid(`${codec.label} has no mergeOperator. Pass one to open(), or use put().`)
  try {
    const isBuffer = mergeConfig.operands.name === 'bytes' && isArrayBuffer(operand)
    mergeConfig.checkOperand?.(isBuffer ? new Uint8Array(operand) : operand)
  } catch (error) {
    if (error instanceof VarveError) throw error
    const message = `The merge operator ${describeValue(mergeConfig.name)} refused the operand: ${messageOf(error)}`
    throw failure('INVALID_ARGUMENT', message, error)
  }
  return mergeConfig.operands === structured ? structuredOperand : mergeConfig.operands
}

/** The batch is a view of `out`. An operation that names no keyspace goes to `home`. */
export function encodeBatch(out: ByteWriter, context: DbContext, home: KeyspaceCodec, operations: unknown): Batch {
  if (!Array.isArray(operations)) throw wrong('The operations', 'an array', operations)
  if (sumOf(operations, leastValueBytes) > MAX_BATCH_BYTES) refuseUnlessCodecsShrink(context, home, operations)
  // One reading of the clock, so that equal ttls end together.
  let nowMs: number | undefined
  const clock = { now: () => (nowMs ??= context.store.now()) }
  const batch = new WriteBatch(out)
  let index = 0
  try {
    for (; index < operations.length; index++) {
      const operation: Fields = operations[index]
      checkOperation(operation)
      const { type, keyspace } = operation
      const codec = keyspace === undefined ? home : context.named(keyspace)
      const storedType = type === 'put' ? PUT : checkChoice(type, 'type', TYPES) === 'merge' ? MERGE : DELETE
      encodeOperation(batch, codec, storedType, operation.key, operation.value, expiryOf(operation, clock))
      if (out.fullLength > MAX_BATCH_BYTES) throw tooLarge('The batch', out.fullLength, MAX_BATCH_BYTES)
    }
  } catch (error) {
    if (!(error instanceof VarveError)) throw error
    throw new VarveError(error.code, `operations[${index}]: ${error.message}`, { cause: error.cause })
  }
  return batch.view()
}

function sumOf(operations: Fields[], measure: (operation: Fields) => number): number {
  let sum = 0
  // Stops at a hole, so that a huge sparse array is not walked to its end.
  for (let i = 0; i < operations.length && operations[i]; i++) sum += measure(operations[i])
  return sum
}

/** A lower bound on a value's encoded size. No built-in encoding makes a string or bytes shorter. */
function leastValueBytes({ value }: Fields): number {
  // `length` is read several times faster than `byteLength`.
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer ? value.byteLength : 0
}

/** Refuses a batch far over the limit before any of it is copied. Custom codecs may compress, so they do not count. */
function refuseUnlessCodecsShrink(context: DbContext, home: KeyspaceCodec, operations: Fields[]): void {
  const leastBytes = sumOf(operations, (operation) => {
    checkOperation(operation)
    const { type, keyspace } = operation
    const codec = keyspace === undefined ? home : context.named(keyspace)
    const encoding = type === 'put' ? codec.values : type === 'merge' ? codec.mergeConfig?.operands : undefined
    return encoding && isBuiltInEncoding(encoding.name) ? leastValueBytes(operation) : 0
  })
  if (leastBytes > MAX_BATCH_BYTES) throw tooLarge('The batch', leastBytes, MAX_BATCH_BYTES)
}

function checkOperation(operation: Fields): void {
  if (typeof operation !== 'object' || operation === null) throw wrong('An operation', 'an object', operation)
  for (const name in operation) {
    // The three usual names are compared first, which is several times faster than searching the list.
    if (name === 'type' || name === 'key' || name === 'value') continue
    if (!OPERATION_FIELDS.includes(name)) throw unknownName('field', name, OPERATION_FIELDS)
  }
}
