// Imports carry encoded bytes, so they must refuse whatever a later read could not decode.

import { type KeyspaceCodec, tooLarge } from '../../api/codec/keyspace-codec.ts'
import { describeKey, describeValue } from '../../base/describe.ts'
import { DELETE, MERGE } from '../../base/entry.ts'
import { failure, isFailure, messageOf } from '../../base/errors.ts'
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../../base/limits.ts'
import { valueEncodingOf } from '../../encoding/encoding.ts'
import type { Encoding } from '../../encoding/types.ts'
import type { Entry } from '../../lsm/table/merge-runs.ts'
import { firstRoundedNumber } from '../records/json-numbers.ts'
import { textOf } from './source.ts'

/** Foreign bytes never count as `structured`: the text "x" would pass, and read as the number 56. */
export type Origin = 'any' | 'foreign'

function decodes(encoding: Encoding, bytes: Uint8Array): boolean {
  try {
    if (encoding.name !== 'bytes') encoding.read(bytes, 0, bytes.length)
    return true
  } catch (error) {
    if (isFailure(error, 'DECODE_FAILED')) return false
    throw error
  }
}

/** What is wrong with reading the bytes in this encoding, if anything is. */
function objectionTo(encoding: Encoding, bytes: Uint8Array, origin: Origin): string | undefined {
  const { name } = encoding
  if ((origin === 'foreign' && name === 'structured') || !decodes(encoding, bytes)) {
    return `is not in the ${describeValue(name)} encoding`
  }
  const rounded = name === 'json' ? firstRoundedNumber(textOf(bytes)) : undefined
  return rounded && `holds the number ${describeValue(rounded)}, which the "json" encoding would round`
}

function check(codec: KeyspaceCodec, part: 'key' | 'value', key: Uint8Array, bytes: Uint8Array, origin: Origin): void {
  const [encoding, limit] = part === 'key' ? [codec.keys, MAX_KEY_BYTES] : [codec.values, MAX_VALUE_BYTES]
  const subject = () => `${part === 'key' ? 'The key' : 'The value of the key'} ${describeKey(key)}`
  if (bytes.length > limit) throw tooLarge(subject(), bytes.length, limit)
  const objection = objectionTo(encoding, bytes, origin)
  if (!objection) return
  const candidates = part === 'key' ? ['utf8'] : ['json', 'utf8']
  const fitting = candidates.find((name) => !objectionTo(valueEncodingOf(name), bytes, origin))
  const choice = fitting ? `'${fitting}', which reads this ${part}, or 'bytes'` : "'bytes'"
  const advice = `Import into a keyspace with the ${part}Encoding ${choice}, which takes any.`
  throw failure('DECODE_FAILED', `${subject()} ${objection}. ${advice}`)
}

function checkOperand({ mergeConfig, label }: KeyspaceCodec, key: Uint8Array, operand: Uint8Array): void {
  const subject = `The key ${describeKey(key)} has a merge operand`
  if (!mergeConfig) {
    const advice = 'Import into a keyspace with the same operator, or compact the source first.'
    throw failure('OPERATOR_MISMATCH', `${subject}. ${label} has no mergeOperator. ${advice}`)
  }
  if (operand.length > MAX_VALUE_BYTES) throw tooLarge(`${subject} that`, operand.length, MAX_VALUE_BYTES)
  try {
    const decoded = mergeConfig.operands.read(operand, 0, operand.length)
    mergeConfig.checkOperand?.(decoded)
  } catch (error) {
    const message = `${subject} that the operator ${describeValue(mergeConfig.name)} cannot take: ${messageOf(error)}`
    throw failure('DECODE_FAILED', message, error)
  }
}

export function checkDecodable(codec: KeyspaceCodec, { type, key, value }: Entry, origin: Origin): void {
  check(codec, 'key', key, key, origin)
  if (type === MERGE) checkOperand(codec, key, value)
  else if (type !== DELETE) check(codec, 'value', key, value, origin)
}
