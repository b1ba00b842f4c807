import { compareBytes } from '../../../base/bytes.ts'
import { mayHide } from '../../manifest/range-tombstones.ts'
import type { RangeClear, TableMeta } from '../../manifest/version.ts'
import { draftMerge, firstPlan, kindOf, type Survey } from './inputs.ts'
import type { Plan } from './plan.ts'
import { overlapping, span } from './tables.ts'

/** Every read consults the range deletes, so beyond this many their removal does not wait for a pause. */
const MAX_CLEARS = 128

/** Removes, unread, the tables of one level that range deletes hide wholly and from every snapshot. */
export function planDrop(survey: Survey, newestNumber = Infinity): Plan | undefined {
  const { version, snapshots } = survey
  const clears = [...version.clears].sort((a, b) => compareBytes(a.start, b.start))
  const buries = ({ sequence }: RangeClear, table: TableMeta): boolean =>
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
    clears.forEach((clear, index) => {
      for (const table of overlapping(version, level, clear)) {
        if (!buried.has(table) && buries(clear, table) && isBuried(table, index)) buried.add(table)
      }
    })
    const tables = all.filter((table) => buried.has(table) && survey.isFree(table) && table.number <= newestNumber)
    return (
      tables.length > 0 && {
        kind: kindOf(survey, level, level),
        reason: 'a range delete covers whole tables',
        action: 'drop',
        inputs: [{ level, tables }],
        outputLevel: level,
        range: span(tables),
        tableBytes: Infinity,
        splits: [],
        olderData: [],
      }
    )
  })
}

/** Rewrites a table that a range delete may partly hide. Its successors record that, so the delete can be retired. */
export function planClearRewrite(survey: Survey): Plan | undefined {
  const { version, snapshots } = survey
  if (!survey.idle && version.clears.length <= MAX_CLEARS) return undefined
  const seenByAll = version.clears.filter((clear) => clear.sequence <= (snapshots[0] ?? Infinity))
  return firstPlan(seenByAll, (clear) =>
    firstPlan(version.levels, (_, level) =>
      firstPlan(
        overlapping(version, level, clear),
        (table) => mayHide(clear, table) && draftMerge(survey, level, [table], level, 'a range delete hides entries'),
      ),
    ),
  )
}
