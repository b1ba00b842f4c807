// Makes a new result out of the parts of the last one, wherever their content is equal. Parts are found by a hash of
// their content, so a row keeps its identity when it moves, and so does an object that the query made from a row.
//
// It works on finished results. A cache of decoded rows would be simpler, but a query may
// change the rows that it reads.
import { compareBytes } from '../../base/bytes.ts'
import { bytesOf, kindOf, setProperty } from '../../base/kinds.ts'
import { knownBytesOf } from '../../encoding/blobs.ts'

/** An object's content: its bytes, or a list of its parts. */
type Content = Uint8Array | unknown[]

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

/** Undefined for an object that may have hidden state. Such a one equals only itself. */
function contentOf(value: object): Content | undefined {
  const kind = kindOf(value)
  const parts: unknown[] = []
  if (kind === 'Array') return value as unknown[]
  if (kind === 'Object') {
    for (const name of Reflect.ownKeys(value)) parts.push(name, (value as Record<PropertyKey, unknown>)[name])
    return parts
  }
  if (kind === 'Map') {
    for (const [key, item] of value as Map<unknown, unknown>) parts.push(key, item)
    return parts
  }
  if (kind === 'Set') return [...(value as Set<unknown>)]
  if (kind === 'Date') return [(value as Date).getTime()]
  if (kind === 'ArrayBuffer' || (kind && ArrayBuffer.isView(value))) return bytesOf(value)
  const file = value as File
  const bytes = knownBytesOf(file)
  return bytes && [file.type, file.name, file.lastModified, bytes]
}

/** The reverse of `contentOf`, for the kinds whose parts are the user's. */
function copyWith(value: object, parts: unknown[]): object {
  const kind = kindOf(value)
  if (kind === 'Array') return parts
  if (kind === 'Set') return new Set(parts)
  if (kind !== 'Map' && kind !== 'Object') return value
  const copy = kind === 'Map' ? new Map() : Object.create(Object.getPrototypeOf(value))
  for (let i = 0; i < parts.length; i += 2) {
    if (kind === 'Map') copy.set(parts[i], parts[i + 1])
    else setProperty(copy, parts[i] as string, parts[i + 1])
  }
  return copy
}

/** `assumed` has the pairs that are being compared or were found equal, which ends a walk round a cycle. */
function isEqual(a: unknown, b: unknown, assumed = new Map<object, object>()): boolean {
  if (Object.is(a, b)) return true
  if (!isObject(a) || !isObject(b) || Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false
  if (assumed.get(a) === b) return true
  const [left, right] = [contentOf(a), contentOf(b)]
  if (!left || left.length !== right?.length) return false
  if (!Array.isArray(left)) return compareBytes(left, right as Uint8Array) === 0
  assumed.set(a, b)
  for (let i = 0; i < left.length; i++) if (!isEqual(left[i], right[i], assumed)) return false
  return true
}

const mix = (hash: number, part: number): number => Math.imul(hash ^ part ^ (hash >>> 15), 0x2c1b3c6d)

/** The hashes of the objects in one value. */
class Hashes {
  /** Null for an object whose parts are being hashed. */
  readonly byObject = new Map<object, number | null>()
  hasCycle = false

  of(value: unknown): number {
    if (isObject(value)) return this.#ofObject(value)
    if (typeof value === 'number' && (value | 0) === value) return value
    const text = String(value)
    let hash = 1
    for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i))
    return hash
  }

  #ofObject(value: object): number {
    const known = this.byObject.get(value)
    this.hasCycle ||= known === null
    if (known !== undefined) return known ?? 0
    this.byObject.set(value, null)
    const content = contentOf(value) ?? []
    let hash = 2
    if (Array.isArray(content)) for (const part of content) hash = mix(hash, this.of(part))
    else for (let i = 0; i < content.length; i++) hash = mix(hash, content[i])
    this.byObject.set(value, hash)
    return hash
  }
}

/** The last result of a live query. */
export class LastResult {
  value: unknown
  /** As they were when it was delivered, so an object that its receiver has changed since is never taken as current. */
  #hashes: Hashes | undefined

  /** Takes over `fresh`, and says whether it differs. */
  replace(fresh: unknown): boolean {
    const hashes = new Hashes()
    const hash = hashes.of(fresh)
    const last = this.#hashes
    const isHashSame = !isObject(this.value) || last?.byObject.get(this.value) === hash
    if (last && isHashSame && isEqual(this.value, fresh)) return false
    this.#hashes = hashes
    // A copy of one object in a cycle would leave the others pointing at the original.
    this.value = last && !hashes.hasCycle ? this.#reuse(fresh, hashes, last) : fresh
    return true
  }

  #reuse(fresh: unknown, hashes: Hashes, last: Hashes): unknown {
    /** The next one last, so that equal rows each get their own object back, in order. */
    const unused = new Map<unknown, object[]>()
    for (const [object, hash] of [...last.byObject].reverse()) {
      if (!unused.get(hash)?.push(object)) unused.set(hash, [object])
    }
    const reused = new Map<object, object>()
    const visit = (value: unknown): unknown => {
      if (!isObject(value) || last.byObject.has(value)) return value
      if (!reused.has(value)) reused.set(value, findEqual(value) ?? withPartsReused(value))
      return reused.get(value)
    }
    const findEqual = (value: object): object | undefined => {
      const candidates = unused.get(hashes.byObject.get(value)) ?? []
      const index = candidates.findLastIndex((candidate) => isEqual(candidate, value))
      return index < 0 ? undefined : candidates.splice(index, 1)[0]
    }
    const withPartsReused = (value: object): object => {
      const content = contentOf(value)
      if (!Array.isArray(content)) return value
      const parts = content.map(visit)
      return parts.every((part, i) => Object.is(part, content[i])) ? value : copyWith(value, parts)
    }
    const result = visit(fresh)
    this.#hashes = new Hashes()
    this.#hashes.of(result)
    return result
  }
}
