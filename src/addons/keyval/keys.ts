import { describeValue } from '../../base/describe.ts'
import { bytesOf, kindOf } from '../../base/kinds.ts'
import { MAX_NESTING } from '../../base/limits.ts'
import type { TupleKey } from '../../encoding/tuple.ts'
import { refusal } from './errors.ts'

export type Span = Partial<Record<'gt' | 'gte' | 'lt' | 'lte', TupleKey>>

/** What `get` and `del` take: one key, or an IDBKeyRange. */
export type Target = { key: TupleKey } | { span: Span }

/** A checked copy, since the call may have to wait for earlier ones. */
export function copyKey(key: unknown, depth = 0): TupleKey {
  if (typeof key === 'string' || (typeof key === 'number' && !Number.isNaN(key))) return key
  if (Array.isArray(key)) {
    if (depth < MAX_NESTING) return Array.from(key, (part) => copyKey(part, depth + 1))
    throw refusal('DataError', `The key is nested more than ${MAX_NESTING} deep, or contains itself.`)
  }
  const kind = typeof key === 'object' && key !== null && (key instanceof Date ? 'Date' : kindOf(key))
  if (kind === 'ArrayBuffer' || ArrayBuffer.isView(key)) return new Uint8Array(bytesOf(key as object))
  if (kind === 'Date' && !Number.isNaN(Number(key))) return new Date(Number(key))
  const found = kind === 'Date' ? 'an invalid Date' : describeValue(key)
  throw refusal('DataError', `A key is made of numbers, dates, strings, bytes and arrays, not ${found}.`)
}

export function targetOf(query: unknown): Target {
  if (typeof IDBKeyRange === 'undefined' || !(query instanceof IDBKeyRange)) return { key: copyKey(query) }
  const span: Span = {}
  if (query.lower !== undefined) span[query.lowerOpen ? 'gt' : 'gte'] = copyKey(query.lower)
  if (query.upper !== undefined) span[query.upperOpen ? 'lt' : 'lte'] = copyKey(query.upper)
  return { span }
}

/** IndexedDB gives binary keys back as buffers. */
export function givenKey(key: TupleKey): IDBValidKey {
  if (Array.isArray(key)) return key.map(givenKey)
  return (key instanceof Uint8Array ? key.buffer : key) as IDBValidKey
}
