// Users' bounds and the stored range that they stand for.
import { compareBytes, type KeyRange, keyAfter, prefixEnd } from '../../base/bytes.ts'
import { checkFields, type Fields, invalid } from '../../base/checks.ts'
import { VarveError } from '../../base/errors.ts'
import type { KeyspaceCodec } from '../codec/keyspace-codec.ts'

export const BOUNDS = ['gt', 'gte', 'lt', 'lte', 'prefix']

/** Where the ranges share no key, the result starts where it ends. */
export function intersect(a: KeyRange, b: KeyRange): KeyRange {
  const start = compareBytes(a.start, b.start) > 0 ? a.start : b.start
  const end = compareBytes(a.end, b.end) < 0 ? a.end : b.end
  return { start, end: compareBytes(start, end) < 0 ? end : start }
}

export function isEmpty({ start, end }: KeyRange): boolean {
  return compareBytes(start, end) >= 0
}

/** The keys that meet every bound. */
export function rangeOf(codec: KeyspaceCodec, { gt, gte, lt, lte, prefix }: Fields): KeyRange {
  let range = codec.range
  const narrow = (start = range.start, end = range.end) => {
    range = intersect(range, { start, end })
  }
  if (gt !== undefined) narrow(keyAfter(codec.storedKey(gt)))
  if (gte !== undefined) narrow(codec.storedKey(gte))
  if (lt !== undefined) narrow(undefined, codec.storedKey(lt))
  if (lte !== undefined) narrow(undefined, keyAfter(codec.storedKey(lte)))
  if (prefix !== undefined) {
    const start = codec.storedKey(prefix, true)
    narrow(start, prefixEnd(start))
  }
  return range
}

export function checkBounds(codec: KeyspaceCodec, bounds: unknown): KeyRange {
  return rangeOf(codec, checkFields(bounds, 'bound', BOUNDS))
}

/** Elsewhere an undefined bound is an absent one. Here that would let a missing id delete the whole keyspace. */
export function checkClearedBounds(codec: KeyspaceCodec, bounds: unknown): KeyRange {
  const fields = checkFields(bounds, 'bound', BOUNDS)
  const unset = BOUNDS.find((name) => name in fields && fields[name] === undefined)
  if (unset) throw invalid(`The bound "${unset}" is undefined, so nothing was cleared. Give it a key, or leave it out.`)
  return rangeOf(codec, fields)
}

/**
 * Bounds that give exactly `range`, if there are any. An edge need not be a key: it may lie just after one, or around
 * a prefix. So each reading of the two edges is tried, and kept only if it leads back to the same range.
 */
export function boundsOf(codec: KeyspaceCodec, range: KeyRange): Fields | undefined {
  const { start, end } = range
  const reading = (name: string, bytes: Uint8Array): Fields[] =>
    unlessRefused(() => [{ [name]: codec.readKey(bytes) }]) ?? []
  // A tuple's prefix is an array without the zero that closes it.
  const asPrefix = (bytes: Uint8Array) => [...reading('prefix', bytes), ...reading('prefix', keyAfter(bytes))]
  const beforeEnd = end.slice()
  beforeEnd[end.length - 1]--

  const lower = [{}, ...reading('gt', start.subarray(0, -1)), ...reading('gte', start), ...asPrefix(start)]
  const upper = [{}, ...reading('lte', end.subarray(0, -1)), ...reading('lt', end), ...asPrefix(beforeEnd)]
  return upper
    .flatMap((above) => lower.map((below) => ({ ...below, ...above })))
    .find((bounds) => {
      const found = unlessRefused(() => rangeOf(codec, bounds))
      return found && compareBytes(found.start, start) === 0 && compareBytes(found.end, end) === 0
    })
}

/** An encoding's refusal only means that a guess was wrong. */
function unlessRefused<T>(guess: () => T): T | undefined {
  try {
    return guess()
  } catch (error) {
    if (!(error instanceof VarveError)) throw error
  }
}
