import { compareBytes, type KeyRange, keyAfter } from '../../../base/bytes.ts'
import { partitionPoint, sum } from '../../../base/sums.ts'
import { touches } from '../../manifest/range-tombstones.ts'
import type { TableMeta, Version } from '../../manifest/version.ts'
import type { PlanOptions } from './plan.ts'

export type Tables = readonly TableMeta[]

export const entriesOf = (table: TableMeta): number => table.entries
export const valueLogBytesOf = (table: TableMeta): number => sum(table.segmentBytes, (segment) => segment[1])

/** The storage that a table keeps alive: a value-log record dies only when compaction drops its pointer. */
export const weightOf = (table: TableMeta): number => table.bytes + valueLogBytesOf(table)

/** Far less than a full flush or a full output table: worth joining to a neighbour. */
export function isSmall(table: TableMeta, options: PlanOptions): boolean {
  return table.logicalBytes * 8 < Math.min(options.tableBytes, options.memtableBytes)
}

/** Given the weights of runs, newest first: how many of them are together too slight to justify rewriting the next. */
export function slightRunCount(weights: readonly number[], options: PlanOptions): number {
  let count = 0
  for (let i = 0, total = 0; i < weights.length && total * 4 < options.memtableBytes; total += weights[i++]) {
    if (weights[i] > total * 10) count = i
  }
  return count
}

/** The narrowest range that holds the tables, of which there is at least one, and `range` too. */
export function span(tables: Tables, range?: KeyRange): KeyRange {
  let { smallest, largest } = tables[0]
  for (const table of tables) {
    if (compareBytes(table.smallest, smallest) < 0) smallest = table.smallest
    if (compareBytes(table.largest, largest) > 0) largest = table.largest
  }
  return {
    start: range && compareBytes(range.start, smallest) < 0 ? range.start : smallest,
    end: range && compareBytes(range.end, largest) > 0 ? range.end : keyAfter(largest),
  }
}

/** The slice of a sorted level that overlaps the range. Where it is empty, it marks the gap that the range lies in. */
export function overlapBounds(tables: Tables, range: KeyRange): [from: number, to: number] {
  const countBelow = (edge: 'smallest' | 'largest', key: Uint8Array): number =>
    partitionPoint(tables, (table) => compareBytes(table[edge], key) < 0)
  return [countBelow('largest', range.start), countBelow('smallest', range.end)]
}

export function overlapping(version: Version, level: number, range: KeyRange): Tables {
  const tables = version.levels[level]
  return level ? tables.slice(...overlapBounds(tables, range)) : tables.filter((table) => touches(table, range))
}

/** For each level, the tables in the range that are searched after `table`, or after all of `level` without one. */
export function tablesBelow(version: Version, level: number, range: KeyRange, table?: TableMeta): Tables[] {
  return version.levels.map((_, other) => {
    if (other > level) return overlapping(version, other, range)
    return other || !table ? [] : overlapping(version, 0, range).filter((old) => old.maxSequence < table.maxSequence)
  })
}

/** Beyond this, a level's tables count as one range: their gaps are not worth a long list. */
const MAX_RANGES_PER_LEVEL = 16

/** Sorted, disjoint ranges that hold all the tables. */
export function coveringRanges(levels: readonly Tables[]): KeyRange[] {
  const ranges = levels
    .flatMap((tables) => (tables.length > MAX_RANGES_PER_LEVEL ? span(tables) : tables.map((table) => span([table]))))
    .sort((a, b) => compareBytes(a.start, b.start))
  const joined: KeyRange[] = []
  for (const range of ranges) {
    const last = joined.at(-1)
    if (!last || compareBytes(last.end, range.start) < 0) joined.push(range)
    else if (compareBytes(last.end, range.end) < 0) last.end = range.end
  }
  return joined
}

/** For a flush: sorted, disjoint ranges that hold every table overlapping `range`. */
export function inUseRangesFor(version: Version, range: KeyRange): KeyRange[] {
  return coveringRanges(tablesBelow(version, -1, range))
}
