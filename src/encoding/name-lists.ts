// The lists of property names that were met lately. This is only a cache: every record holds its own list, and neither
// the bytes that are written nor the value that is read depend on what is kept here.
//
// A list is kept when it is met a second time, so objects that are used as maps, with ever new names, stay out.
import { KIB } from '../base/limits.ts'

/** An object with more names, or longer ones, is taken for a map and is not written as a record. */
export const MAX_NAMES = 128
export const MAX_LIST_BYTES = 0x3fff
/** The header is a u16 hash of the names' bytes, and then their u16 length. */
export const LIST_HEADER_BYTES = 4

const MAX_CACHED_BYTES = 512 * KIB
/** What a list counts for besides its names, so that small ones are bounded in number. */
const BYTES_PER_LIST = KIB
const MAX_LISTS_PER_FIRST_NAME = 16
const SEEN_SLOTS = 1024

/** Gives a record's values in turn. */
export interface ValueSource {
  value(depth: number): unknown
}

export type RecordConstructor = new (source: ValueSource, depth: number) => object

export class NameList {
  readonly names: string[]
  /** As stored, with the header. */
  readonly bytes: Uint8Array
  /** The names' bytes, eight at a time. The last eight may overlap those before. */
  readonly #words: Float64Array
  /** Whether assignments make own properties of all the names. */
  readonly isAssignable: boolean
  /**
   * Never read. V8 turns an object into a slow dictionary once some twenty properties are assigned by computed names,
   * unless a living object has that layout already. This is that object.
   */
  readonly layout: object
  /** How often the plain reader has used it. */
  reads = 0
  generated: RecordConstructor | undefined

  constructor(names: string[], bytes: Uint8Array) {
    const view = new DataView(bytes.buffer)
    this.names = names
    this.bytes = bytes
    this.layout = Object.fromEntries(names.map((name) => [name, null]))
    this.isAssignable = !names.some((name) => name in Object.prototype)
    const wordAt = (i: number) => view.getFloat64(Math.min(LIST_HEADER_BYTES + 8 * i, bytes.length - 8), true)
    const words = Float64Array.from({ length: bytes.length < 8 ? 0 : (bytes.length + 3) >> 3 }, (_, i) => wordAt(i))
    // Equal floats have equal bits, except for the zeros, and a NaN equals nothing. Such lists go byte by byte.
    this.#words = words.every(Boolean) ? words : new Float64Array()
  }

  /** Whether `view` holds this list at `at`. The caller has matched the header, and so the length. */
  isAt(view: DataView, at: number): boolean {
    const words = this.#words
    const { bytes } = this
    const last = words.length - 1
    if (last < 0) {
      for (let i = LIST_HEADER_BYTES; i < bytes.length; i++) if (view.getUint8(at + i) !== bytes[i]) return false
      return true
    }
    for (let i = 0; i < last; i++) if (view.getFloat64(at + LIST_HEADER_BYTES + 8 * i, true) !== words[i]) return false
    return view.getFloat64(at + bytes.length - 8, true) === words[last]
  }

  has(names: string[]): boolean {
    const own = this.names
    if (own.length !== names.length) return false
    for (let i = own.length - 1; i > 0; i--) if (own[i] !== names[i]) return false
    return true
  }
}

const byHeader = new Map<number, NameList>()
const byFirstName = new Map<string, NameList[]>()
const seenHashes = new Int32Array(SEEN_SLOTS)
let cachedBytes = 0

export function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193)
  return hash
}

export function headerOf(hash: number, length: number): number {
  return ((hash ^ (hash >>> 16)) & 0xffff) | (length << 16)
}

/** A candidate, to be confirmed with `isAt`. */
export function listWithHeader(header: number): NameList | undefined {
  return byHeader.get(header)
}

export function listWithNames(names: string[]): NameList | undefined {
  const lists = byFirstName.get(names[0])
  if (lists) for (let i = lists.length - 1; i >= 0; i--) if (lists[i].has(names)) return lists[i]
  return undefined
}

/** Notes a list that was not found. `bytes` holds it, with its header, from `at`. */
export function noteList(header: number, hash: number, names: string[], bytes: Uint8Array, at: number): void {
  // Slots come in pairs, since two lists that take turns in one slot would never be met a second time.
  const slot = header & (SEEN_SLOTS - 2)
  const wasSeen = seenHashes[slot] === hash || seenHashes[slot + 1] === hash
  seenHashes[slot + 1] = seenHashes[slot]
  seenHashes[slot] = hash
  // Of two lists with one header the first stays, or they would push each other out for ever.
  if (!wasSeen || byHeader.has(header)) return
  const list = new NameList(names, new Uint8Array(bytes.subarray(at, at + LIST_HEADER_BYTES + (header >>> 16))))
  if (cachedBytes > MAX_CACHED_BYTES) forgetLists()
  cachedBytes += list.bytes.length + BYTES_PER_LIST
  byHeader.set(header, list)
  byFirstName.set(names[0], [...(byFirstName.get(names[0]) ?? []), list].slice(-MAX_LISTS_PER_FIRST_NAME))
}

export function forgetLists(): void {
  byHeader.clear()
  byFirstName.clear()
  cachedBytes = 0
}

export function cachedListCount(): number {
  return byHeader.size
}
