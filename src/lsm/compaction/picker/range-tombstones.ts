import { compareBytes } from '../../../base/bytes.ts'
import { mayHide } from '../../manifest/range-tombstones.ts'
import type { RangeTombstone, TableMeta } from '../../manifest/version.ts'
import { firstPlan, kindOf, type PickerState, setupInputs } from './inputs.ts'
import type { Plan } from './plan.ts'
import { overlapping, span } from './tables.ts'

/** Every read consults the range deletes, so beyond this many their removal does not wait for a pause. */
const MAX_RANGE_TOMBSTONES = 128

/** Removes, unread, the tables of one level that range deletes hide wholly and from every snapshot. */
export function pickCoveredTables(state: PickerState, newestNumber = Infinity): Plan | undefined {
  const { version, snapshots } = state
  const clears = [...version.clears].sort((a, b) => compareBytes(a.start, b.start))
  const buries = ({ sequence }: RangeTombstone, table: TableMeta): boolean =>
    sequence > table.maxSequence && !snapshots.some((snapshot) => table.minSequence <= snapshot && snapshot < sequence)

  /** Follows adjoining clears, from the `first` on, to the table's last key. */
  const isBuried = (table: TableMeta, first: number): boolean => {
    let reached = table.smallest
    for (let i = first; i < clears.length && compareBytes(clears[i].start, reached) <= 0; i++) {
      if (compareBytes(clears[i].end, reached) > 0 && buries(clears[i], table)) reached = clears[i].end
      if (compareBytes(reached, table.largest) > 0) return true
    }
    return false
  }

  return firstPlan(version.levels, (all, level) => {
    const buried = new Set<TableMeta>()
    clears.forEach((tombstone, index) => {
      for (const table of overlapping(version, level, tombstone)) {
        if (!buried.has(table) && buries(tombstone, table) && isBuried(table, index)) buried.add(table)
      }
    })
    const tables = all.filter((table) => buried.has(table) && state.isFree(table) && table.number <= newestNumber)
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

/** Rewrites a table that a range delete may partly hide. Its successors record that, so the delete can be retired. */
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
