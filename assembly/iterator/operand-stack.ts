// The merge operands of one key, in the order met, until the host's operator is needed.
//
//   record = f64 sequence, u32 start, u32 end      the bounds are offsets into `bytes`
import { Buffer } from '../base/bytes'
import { create, release } from '../base/heap'

const RECORD_BYTES: usize = 16
const MIN_PARTIAL_MERGE_COUNT: usize = 4096

@unmanaged
export class OperandStack {
  records: Buffer = changetype<Buffer>(0)
  bytes: Buffer = changetype<Buffer>(0)
  count: usize = 0
  /** The count when the host last tried partial merges. It tries again at twice that, which keeps the work linear. */
  mergedCount: usize = 0
  /** All the operands of a key's life share one expiry. */
  expiresAt: f64 = 0

  static create(): OperandStack {
    const stack = create<OperandStack>()
    stack.records = Buffer.create()
    stack.bytes = Buffer.create()
    return stack
  }

  free(): void {
    this.records.free()
    this.bytes.free()
    release(changetype<usize>(this))
  }

  push(sequence: f64, operand: usize, length: usize): void {
    const record = this.records.extend(RECORD_BYTES)
    store<f64>(record, sequence)
    store<u32>(record, this.bytes.length, 8)
    this.bytes.append(operand, length)
    store<u32>(record, this.bytes.length, 12)
    this.count++
  }

  get isLong(): bool {
    return this.count >= max(MIN_PARTIAL_MERGE_COUNT, this.mergedCount * 2)
  }

  /** The contents stay readable until the next push. */
  clear(): void {
    this.count = 0
    this.mergedCount = 0
    this.records.length = 0
    this.bytes.length = 0
  }
}
