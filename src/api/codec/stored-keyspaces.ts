// Keyspaces as far as their recorded names describe them.

import { isBuiltInEncoding, keyEncodingOf, valueEncodingOf } from '../../encoding/encoding.ts'
import type { KeyspaceRecord } from '../../lsm/manifest/version.ts'
import { builtInOperator } from '../../merge-operator/built-ins.ts'
import { builtInMerger } from '../../merge-operator/make-merger.ts'
import { KeyspaceCodec, type KeyspaceConfig } from './keyspace-codec.ts'

/** A custom codec reads as bytes, under its own name so that the open's check passes. */
function encodingNamed<E extends { name: string }>(encodingOf: (name: string) => E, name = 'bytes'): E {
  return isBuiltInEncoding(name) ? encodingOf(name) : { ...encodingOf('bytes'), name }
}

export function storedConfig(record: KeyspaceRecord): KeyspaceConfig {
  const { name, operator } = record
  const keys = encodingNamed(keyEncodingOf, record.keyEncoding)
  const values = encodingNamed(valueEncodingOf, record.valueEncoding)
  if (operator === undefined) return { name, keys, values }
  const merger = builtInMerger(record)
  const operands = encodingNamed(valueEncodingOf, record.operandEncoding)
  const checkOperand = merger && builtInOperator(operator)?.checkOperand
  return { name, keys, values, mergeConfig: { name: operator, operands, checkOperand, merger } }
}

/** By id: the declared keyspaces as they were declared, and the others as they are stored. */
export function allCodecs(
  records: readonly KeyspaceRecord[],
  declared: Iterable<KeyspaceCodec>,
): Map<number, KeyspaceCodec> {
  const stored = records.map((record) => new KeyspaceCodec(storedConfig(record), record.id))
  return new Map([...stored, ...declared].map((codec) => [codec.id, codec]))
}
