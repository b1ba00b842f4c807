// A record of the write-ahead log holds one or more batches, which are recovered together or not at all.
//
//   payload = u48 sequence of the first operation, operations
import { ByteReader } from '../base/byte-reader.ts'
import { ByteWriter, writeFixed } from '../base/byte-writer.ts'
import { DELETE, EXPIRING_OPERAND, EXPIRING_VALUE, EXTENDED, MERGE, PUT } from '../base/entry.ts'
import { type Batch, CLEAR, HAS_CLEAR, HAS_DELETE, HAS_EXPIRY, HAS_MERGE, HAS_RECEIPT, RECEIPT } from './batch.ts'
import { RECORD_HEADER_BYTES } from './record.ts'

const SEQUENCE_BYTES = 6
const OPERATIONS_AT = RECORD_HEADER_BYTES + SEQUENCE_BYTES

const TRAITS: Record<number, number | undefined> = {
  [PUT]: 0,
  [MERGE]: HAS_MERGE,
  [DELETE]: HAS_DELETE,
  [EXTENDED]: HAS_EXPIRY,
  [CLEAR]: HAS_CLEAR,
  [RECEIPT]: HAS_RECEIPT,
}

/** Gathers batches behind room for the headers, so that the record is written without another copy. */
export class LogRecord implements Batch {
  count = 0
  traits = 0
  readonly #out = new ByteWriter()

  constructor() {
    this.reset()
  }

  get operations(): Uint8Array {
    return this.#out.bytes.subarray(OPERATIONS_AT, this.#out.length)
  }

  get operationBytes(): number {
    return this.#out.length - OPERATIONS_AT
  }

  add({ operations, count, traits }: Batch): void {
    this.#out.raw(operations)
    this.count += count
    this.traits |= traits
  }

  /** The whole record, still to be sealed. */
  framed(firstSequence: number): Uint8Array {
    writeFixed(this.#out.bytes, RECORD_HEADER_BYTES, firstSequence, SEQUENCE_BYTES)
    return this.#out.view()
  }

  reset(): void {
    this.#out.length = OPERATIONS_AT
    this.count = 0
    this.traits = 0
  }
}

export interface LoggedBatch extends Batch {
  firstSequence: number
}

/** Checks every length, which the memtable relies on. Throws a RangeError where the payload is malformed. */
export function readLogRecord(payload: Uint8Array): LoggedBatch {
  const reader = new ByteReader(payload)
  const firstSequence = reader.fixed(SEQUENCE_BYTES)
  const batch = { firstSequence, operations: payload.subarray(SEQUENCE_BYTES), count: 0, traits: 0 }
  for (; !reader.done; batch.count++) {
    const type = reader.byte()
    const trait = TRAITS[type]
    if (trait === undefined) throw new RangeError('an operation has an unknown type')
    batch.traits |= trait
    reader.skip(reader.varint())
    const valueAt = reader.skip(reader.varint())
    if (type !== EXTENDED && type !== RECEIPT) continue
    const value = new ByteReader(payload, valueAt, reader.at)
    const form = type === EXTENDED ? value.byte() : EXPIRING_VALUE
    if (form !== EXPIRING_VALUE && form !== EXPIRING_OPERAND) throw new RangeError('a value has an unknown form')
    value.varint()
  }
  return batch
}
