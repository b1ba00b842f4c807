// Turns an operator on values into an OperandMerger on bytes. Every call of the operator gets freshly decoded
// arguments, so one that changes them and then throws has spoilt nothing.
import { ByteWriter } from '../base/byte-writer.ts'
import { refusePromise } from '../base/checks.ts'
import { describeKey, describeValue } from '../base/describe.ts'
import { failure, messageOf } from '../base/errors.ts'
import { copyBytes } from '../base/kinds.ts'
import { KIB, MAX_VALUE_BYTES, MIB } from '../base/limits.ts'
import { isBuiltInEncoding, valueEncodingOf } from '../encoding/encoding.ts'
import { checkSize } from '../encoding/refusal.ts'
import type { Encoding } from '../encoding/types.ts'
import { append, builtInOperator, joinOperands } from './built-ins.ts'
import type { KeyspaceFormat, OperandMerger, Operands, ReducedOperand } from './operand-merger.ts'
import { checkResult } from './operator.ts'
import type { MergeOperator } from './types.ts'

const CHUNK_BYTES = 16 * KIB
const MAX_JOINED_BYTES = MIB
const MAX_JOINED_AT_ONCE = 16384

let idleWriter: ByteWriter | undefined

function encode(encoding: Encoding, value: unknown): Uint8Array {
  const out = idleWriter ?? new ByteWriter()
  idleWriter = undefined
  out.length = 0
  encoding.write(checkResult(value), out)
  checkSize(out.length, MAX_VALUE_BYTES)
  if (out.bytes.length <= MIB) idleWriter = out
  return out.copy()
}

const decode = (encoding: Encoding, bytes: Uint8Array): unknown => encoding.read(bytes, 0, bytes.length)

const operandBytes = ({ bounds }: Operands, index: number): number => bounds[2 * index + 1] - bounds[2 * index]

function fitsOneOperand(operands: Operands, from: number, to: number): boolean {
  if (to - from > MAX_JOINED_AT_ONCE) return false
  let bytes = 0
  for (let i = from; i < to; i++) bytes += operandBytes(operands, i)
  return bytes <= MAX_JOINED_BYTES
}

class OperatorMerger implements OperandMerger {
  readonly portable: boolean
  readonly #operator: MergeOperator
  /** Absent for the built-ins, which ignore the key. */
  readonly #keys: Encoding | undefined
  readonly #values: Encoding
  readonly #operands: Encoding

  constructor(operator: MergeOperator, keys: Encoding | undefined, values: Encoding, operands: Encoding) {
    this.portable = !keys && isBuiltInEncoding(values.name) && isBuiltInEncoding(operands.name)
    this.#operator = operator
    this.#keys = keys
    this.#values = values
    this.#operands = operands
  }

  /** Applies the operands in chunks, so that no more of them are decoded at once than need be. */
  full(key: Uint8Array, base: Uint8Array | undefined, operands: Operands): Uint8Array {
    const count = operands.bounds.length / 2
    let value = base
    let from = 0
    let to = 0
    let chunkBytes = 0
    for (;;) {
      // A chunk is at least twice the value's size, which pays for copying the value. After a failure it doubles.
      const wantedBytes = Math.max(CHUNK_BYTES, 2 * (value?.length ?? 0), 2 * chunkBytes)
      while (to < count && chunkBytes < wantedBytes) chunkBytes += operandBytes(operands, to++) + 1
      try {
        value = this.#applyChunk(key, value, this.#decodeOperands(operands, from, to))
        if (to === count) return value
        from = to
        chunkBytes = 0
      } catch (error) {
        // Only the last chunk's failure is final: a sum may be out of range where a chunk ends,
        // and back in range later.
        if (to < count) continue
        const subject = `The merge operator ${describeValue(this.#operator.name)} failed on key ${describeKey(key)}`
        throw failure('MERGE_FAILED', `${subject} (${messageOf(error)}). Put or delete the key to reset it.`, error)
      }
    }
  }

  partial(key: Uint8Array, operands: Operands): ReducedOperand[] | undefined {
    const count = operands.bounds.length / 2
    if (count < 2 || !this.#operator.partialMerge) return undefined
    const reduced: ReducedOperand[] = []
    this.#reduce(key, operands, 0, count, !this.#keys, reduced)
    return reduced.length < count ? reduced : undefined
  }

  #applyChunk(key: Uint8Array, value: Uint8Array | undefined, chunk: unknown[]): Uint8Array {
    const existing = value && decode(this.#values, value)
    return encode(this.#values, this.#operator.fullMerge(this.#keys && decode(this.#keys, key), existing, chunk))
  }

  #decodeOperands({ bytes, bounds }: Operands, from: number, to: number): unknown[] {
    const decoded: unknown[] = []
    for (let i = from; i < to; i++) decoded.push(this.#operands.read(bytes, bounds[2 * i], bounds[2 * i + 1]))
    return decoded
  }

  /**
   * Joins by halves, because joining from the left would copy a growing operand once for each operand after it.
   * A built-in operator can join many in one call. With `atOnce` that is tried, once, when the range is small enough.
   */
  #reduce(key: Uint8Array, operands: Operands, from: number, to: number, atOnce: boolean, reduced: ReducedOperand[]) {
    const { bytes, bounds } = operands
    if (to - from === 1) {
      reduced.push({ operand: copyBytes(bytes, bounds[2 * from], bounds[2 * from + 1]), last: from })
      return
    }
    const tried = atOnce && fitsOneOperand(operands, from, to)
    const whole = tried && this.#operandOf(() => joinOperands(this.#operator, this.#decodeOperands(operands, from, to)))
    if (whole) {
      reduced.push({ operand: whole, last: to - 1 })
      return
    }
    const middle = (from + to) >>> 1
    this.#reduce(key, operands, from, middle, atOnce && !tried, reduced)
    const seam = reduced.length
    this.#reduce(key, operands, middle, to, atOnce && !tried, reduced)
    // Each half is reduced already, so only the two operands that meet at the seam may still join.
    const joined = this.#joinPair(key, reduced[seam - 1].operand, reduced[seam].operand)
    if (!joined) return
    reduced[seam].operand = joined
    reduced.splice(seam - 1, 1)
  }

  #joinPair(key: Uint8Array, left: Uint8Array, right: Uint8Array): Uint8Array | undefined {
    if (left.length + right.length > MAX_JOINED_BYTES) return undefined
    return this.#operandOf(() =>
      this.#operator.partialMerge?.(
        this.#keys && decode(this.#keys, key),
        decode(this.#operands, left),
        decode(this.#operands, right),
      ),
    )
  }

  #operandOf(join: () => unknown): Uint8Array | undefined {
    try {
      const joined = join()
      if (joined === undefined) return undefined
      const operand = encode(this.#operands, joined)
      refusePromise(this.#operator.checkOperand?.(joined))
      return operand.length > MAX_JOINED_BYTES ? undefined : operand
    } catch {
      // The operands stay as they are, so a read meets the same failure in the full merge and reports it.
      return undefined
    }
  }
}

/** Throws INVALID_ARGUMENT if a built-in operator's values cannot be held in the encoding. */
export function makeMerger(
  operator: MergeOperator,
  keyEncoding: Encoding,
  valueEncoding: Encoding,
  operandEncoding: Encoding,
): OperandMerger {
  const isBuiltIn = builtInOperator(operator.name) === operator
  const { name } = valueEncoding
  if (isBuiltIn && operator !== append && (name === 'utf8' || name === 'bytes')) {
    throw failure('INVALID_ARGUMENT', `${operator.name} needs the valueEncoding 'structured' or 'json', not '${name}'.`)
  }
  return new OperatorMerger(operator, isBuiltIn ? undefined : keyEncoding, valueEncoding, operandEncoding)
}

/** The merger for a keyspace's stored names, or undefined if it would need a user's code. */
export function builtInMerger(format: KeyspaceFormat): OperandMerger | undefined {
  const { valueEncoding, operandEncoding = valueEncoding } = format
  const operator = builtInOperator(format.operator ?? '')
  if (!operator || !isBuiltInEncoding(valueEncoding) || !isBuiltInEncoding(operandEncoding)) return undefined
  return new OperatorMerger(operator, undefined, valueEncodingOf(valueEncoding), valueEncodingOf(operandEncoding))
}
