// A record of the write-ahead log holds one or more batches, which are recovered together or not at all.
//
//   payload = u48 sequence of the first operation, operations
//           | u48 sequence of the first operation, byte 255, the operations as a raw Snappy stream
import { ByteReader } from '../../base/byte-reader.ts'
import { ByteWriter, writeFixed } from '../../base/byte-writer.ts'
import { EXPIRING_OPERAND, EXPIRING_VALUE, EXTENDED } from '../../base/entry.ts'
import { KIB, MIB } from '../../base/limits.ts'
import { borrowSnappy, unpackSnappy } from '../../kernel/blocks.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { RECORD_HEADER_BYTES } from './record.ts'
import { type Batch, RECEIPT, TRAITS } from './write-batch.ts'

const SEQUENCE_BYTES = 6
const OPERATIONS_AT = RECORD_HEADER_BYTES + SEQUENCE_BYTES
const PACKED = 255
const MIN_PACKED_BYTES = 4 * KIB
/** Packing takes kernel memory, which never shrinks. */
const MAX_PACKED_BYTES = 2 * MIB

/** Gathers batches behind a gap that is left for the headers, so that the record is written without another copy. */
export class LogRecord implements Batch {
  count = 0
  traits = 0
  readonly #out = new ByteWriter()
  #packedOut: ByteWriter | undefined
  #operations: Uint8Array | undefined

  constructor() {
    this.reset()
  }

  get operations(): Uint8Array {
    this.#operations ??= this.#out.bytes.subarray(OPERATIONS_AT, this.#out.length)
    return this.#operations
  }

  get operationBytes(): number {
    return this.#out.length - OPERATIONS_AT
  }

  add({ operations, count, traits }: Batch): this {
    this.#out.raw(operations)
    this.#operations = undefined
    this.count += count
    this.traits |= traits
    return this
  }

  /** The whole record, still to be sealed. Given a `packer`, it is compressed where that pays. */
  framed(firstSequence: number, packer?: Kernel): Uint8Array {
    const record = (packer && this.#packed(packer)) ?? this.#out.view()
    writeFixed(record, RECORD_HEADER_BYTES, firstSequence, SEQUENCE_BYTES)
    return record
  }

  reset(): void {
    this.#out.length = OPERATIONS_AT
    this.#operations = undefined
    this.count = 0
    this.traits = 0
  }

  #packed(kernel: Kernel): Uint8Array | undefined {
    if (this.operationBytes < MIN_PACKED_BYTES || this.operationBytes > MAX_PACKED_BYTES) return undefined
    const stream = borrowSnappy(kernel, this.operations)
    if (!stream) return undefined
    this.#packedOut ??= new ByteWriter()
    const out = this.#packedOut
    out.length = OPERATIONS_AT
    out.byte(PACKED)
    out.raw(stream)
    return out.view()
  }
}

export interface LoggedBatch extends Batch {
  firstSequence: number
}

/** Checks every length, which the memtable relies on. Throws a RangeError where the payload is malformed. */
export function readLogRecord(kernel: Kernel, payload: Uint8Array): LoggedBatch {
  const firstSequence = new ByteReader(payload).fixed(SEQUENCE_BYTES)
  const body = payload.subarray(SEQUENCE_BYTES)
  const operations = body[0] === PACKED ? unpackSnappy(kernel, body.subarray(1)) : body
  if (!operations) throw new RangeError('its compressed operations are damaged')
  const reader = new ByteReader(operations)
  const batch = { firstSequence, operations, count: 0, traits: 0 }
  for (; !reader.done; batch.count++) {
    const type = reader.byte()
    const trait = TRAITS[type]
    if (trait === undefined) throw new RangeError('an operation has an unknown type')
    batch.traits |= trait
    reader.skip(reader.varint())
    const valueAt = reader.skip(reader.varint())
    if (type !== EXTENDED && type !== RECEIPT) continue
    const value = new ByteReader(operations, valueAt, reader.at)
    const form = type === EXTENDED ? value.byte() : EXPIRING_VALUE
    if (form !== EXPIRING_VALUE && form !== EXPIRING_OPERAND) throw new RangeError('a value has an unknown form')
    value.varint()
  }
  return batch
}
