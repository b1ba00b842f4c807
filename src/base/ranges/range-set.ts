// An immutable set of keys, kept as ranges that neither overlap nor touch.
import { ALL_KEYS, type KeyRange, mapKeyOf } from '../bytes.ts'
import {
  firstFrom,
  lastBefore,
  overlapping,
  type RangeTree,
  type TextRange,
  treeOfSorted,
  withEntry,
  withoutStartsIn,
} from './range-tree.ts'

/** Undefined is the empty set. */
export type RangeSet = RangeTree<undefined>

export const textRangeOf = ({ start, end }: KeyRange): TextRange => ({ start: mapKeyOf(start), end: mapKeyOf(end) })

export const ALL_TEXT_KEYS = textRangeOf(ALL_KEYS)

const entryOf = (start: string, end: string) => ({ start, end, id: 0, value: undefined })

export function withRange(set: RangeSet, { start, end }: TextRange): RangeSet {
  if (start >= end) return set
  const last = lastBefore(set, end, true)
  if (!last || last.end < start) return withEntry(set, entryOf(start, end))
  if (last.start <= start && last.end >= end) return set
  const first = lastBefore(set, start)
  const joined = entryOf(first && first.end >= start ? first.start : start, last.end > end ? last.end : end)
  return withEntry(withoutStartsIn(set, joined), joined)
}

export function rangeSetOf(ranges: Iterable<TextRange>): RangeSet {
  let set: RangeSet
  for (const range of ranges) set = withRange(set, range)
  return set
}

/** The last range of the set that shares a key with `range`. */
export function findOverlap(set: RangeSet, { start, end }: TextRange): TextRange | undefined {
  const last = lastBefore(set, end)
  return last && last.end > start ? last : undefined
}

/** Each set in turn skips to where the other goes on, so the cost follows the smaller of them. */
export function setsOverlap(a: RangeSet, b: RangeSet): boolean {
  let [current, other] = [a, b]
  for (let range = firstFrom(a, ''); range; [current, other] = [other, current]) {
    if (findOverlap(other, range)) return true
    range = firstFrom(other, range.end)
  }
  return false
}

export const rangesOf = (set: RangeSet): TextRange[] => overlapping(set, ALL_TEXT_KEYS)

/** Each range's start and end, in order: a form that is cheap to send to another tab. */
export const edgesOf = (set: RangeSet): string[] => rangesOf(set).flatMap(({ start, end }) => [start, end])

export function rangeSetOfEdges(edges: readonly string[]): RangeSet {
  return treeOfSorted(Array.from({ length: edges.length / 2 }, (_, i) => entryOf(edges[2 * i], edges[2 * i + 1])))
}

/** At most `maxCount` ranges that hold the whole set, and perhaps some of its gaps. */
export function coarsen(set: RangeSet, maxCount = 64): TextRange[] {
  const ranges = rangesOf(set)
  const step = Math.ceil(ranges.length / maxCount)
  const coarse: TextRange[] = []
  for (let i = 0; i < ranges.length; i += step) {
    coarse.push({ start: ranges[i].start, end: ranges[Math.min(i + step, ranges.length) - 1].end })
  }
  return coarse
}
