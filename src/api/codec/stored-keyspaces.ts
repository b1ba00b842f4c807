// Keyspaces as far as their recorded names describe them.

import { isBuiltInEncoding, keyEncodingOf, valueEncodingOf } from '../../encoding/encoding.ts'
import type { KeyspaceRecord } from '../../lsm/manifest/version.ts'
import { builtInOperator } from '../../merge-operator/built-ins.ts'
import { builtInMerger } from '../../merge-operator/make-merger.ts'
import { Space, type SpaceSetup } from './keyspace-codec.ts'

/** A custom codec reads as bytes, under its own name so that the open's check passes. */
function encodingNamed<E extends { name: string }>(encodingOf: (name: string) => E, name = 'bytes'): E {
  return isBuiltInEncoding(name) ? encodingOf(name) : { ...encodingOf('bytes'), name }
}

export function storedSetup(record: KeyspaceRecord): SpaceSetup {
  const { name, operator } = record
  const keys = encodingNamed(keyEncodingOf, record.keyEncoding)
  const values = encodingNamed(valueEncodingOf, record.valueEncoding)
  if (operator === undefined) return { name, keys, values }
  const merger = builtInMerger(record)
  const operands = encodingNamed(valueEncodingOf, record.operandEncoding)
  const checkOperand = merger && builtInOperator(operator)?.checkOperand
  return { name, keys, values, merging: { name: operator, operands, checkOperand, merger } }
}

/** By id: the declared keyspaces as they were declared, and the others as they are stored. */
export function allSpaces(records: readonly KeyspaceRecord[], declared: Iterable<Space>): Map<number, Space> {
  const stored = records.map((record) => new Space(storedSetup(record), record.id))
  return new Map([...stored, ...declared].map((space) => [space.id, space]))
}
