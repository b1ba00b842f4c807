import { bytesOf, kindOf } from '../base/kinds.ts'
import { knownBytesOf } from '../encoding/blobs.ts'

/** Equal for values with equal contents, whatever the order of their properties, or of a Map's or a Set's entries. */
function fingerprint(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value !== 'object' || value === null) return `${typeof value} ${String(value)}`
  const kind = kindOf(value)
  if (kind === 'Date') return `Date ${Number(value)}`
  if (kind === 'ArrayBuffer' || ArrayBuffer.isView(value)) return `${kind}(${bytesOf(value)})`
  if (kind === 'Blob' || kind === 'File') {
    const { type, name, lastModified } = value as File
    return `${kind}(${JSON.stringify([type, name, lastModified])} ${knownBytesOf(value as Blob)})`
  }
  const parts = Array.from(Symbol.iterator in value ? (value as Iterable<unknown>) : Object.entries(value), fingerprint)
  return `${kind}(${kind === 'Array' ? parts : parts.sort()})`
}

/** The first of each group of equal members. */
export function distinct(members: unknown[]): unknown[] {
  const primitives = new Set<unknown>()
  const objects = new Set<unknown>()
  return members.filter((member) => {
    const isObject = typeof member === 'object'
    const seen = isObject ? objects : primitives
    return seen.size < seen.add(isObject ? fingerprint(member) : member).size
  })
}
