import { compareBytes } from '../../../base/bytes.ts'
import { mayHide } from '../../manifest/range-tombstones.ts'
import type { RangeTombstone, TableMeta } from '../../manifest/version.ts'
import { firstPlan, kindOf, type PickerState, setupInputs } from './inputs.ts'
import type { Plan } from './plan.ts'
import { overlapping, span } from './tables.ts'

/** Every read consults the range tombstones, so beyond this many their removal does not wait for a pause. */
const MAX_RANGE_TOMBSTONES = 128

/** Removes, unread, the tables of one level that range tombstones hide wholly and from every snapshot. */
export function pickCoveredTables(state: PickerState, newestNumber = Infinity): Plan | undefined {
  const { version, snapshots } = state
  const tombstones = [...version.clears].sort((a, b) => compareBytes(a.start, b.start))
  const covers = ({ sequence }: RangeTombstone, table: TableMeta): boolean =>
    sequence > table.maxSequence && !snapshots.some((snapshot) => table.minSequence <= snapshot && snapshot < sequence)

  /** Follows adjoining range tombstones, from the `first` on, to the table's last key. */
  const isCovered = (table: TableMeta, first: number): boolean => {
    let reached = table.smallest
    for (let i = first; i < tombstones.length && compareBytes(tombstones[i].start, reached) <= 0; i++) {
      if (compareBytes(tombstones[i].end, reached) > 0 && covers(tombstones[i], table)) reached = tombstones[i].end
      if (compareBytes(reached, table.largest) > 0) return true
    }
    return false
  }

  return firstPlan(version.levels, (all, level) => {
    const covered = new Set<TableMeta>()
    tombstones.forEach((tombstone, index) => {
      for (const table of overlapping(version, level, tombstone)) {
        if (!covered.has(table) && covers(tombstone, table) && isCovered(table, index)) covered.add(table)
      }
    })
    const tables = all.filter((table) => covered.has(table) && state.isFree(table) && table.number <= newestNumber)
    return (
      tables.length > 0 && {
        kind: kindOf(state, level, level),
        reason: 'a range delete covers whole tables',
        action: 'drop',
        inputs: [{ level, tables }],
        outputLevel: level,
        range: span(tables),
        tableBytes: Infinity,
        splits: [],
        inUseRanges: [],
      }
    )
  })
}

/**
 * Rewrites a table that a range tombstone may partly hide. The outputs record that it was
 * applied, so it can be dropped.
 */
export function pickTombstoneRewrite(state: PickerState): Plan | undefined {
  const { version, snapshots } = state
  if (!state.idle && version.clears.length <= MAX_RANGE_TOMBSTONES) return undefined
  const seenByAll = version.clears.filter((tombstone) => tombstone.sequence <= (snapshots[0] ?? Infinity))
  return firstPlan(seenByAll, (tombstone) =>
    firstPlan(version.levels, (_, level) =>
      firstPlan(
        overlapping(version, level, tombstone),
        (table) =>
          mayHide(tombstone, table) && setupInputs(state, level, [table], level, 'a range delete hides entries'),
      ),
    ),
  )
}
