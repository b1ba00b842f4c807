import type { KeyRange } from '../../../base/bytes.ts'
import { mayHide } from '../../manifest/range-tombstones.ts'
import { LAST_LEVEL, type TableMeta } from '../../manifest/version.ts'
import { draftMerge, surveyOf, takeWhile } from './inputs.ts'
import type { Plan, Situation } from './plan.ts'
import { planDrop } from './range-tombstones.ts'
import { overlapping, span } from './tables.ts'

const REASON = 'compact() was called'

/**
 * The next step of `compact(range)`, with no other job running. Only tables numbered up to `newestNumber` call for
 * a step, and outputs have higher numbers, so the steps end however many flushes arrive.
 */
export function planManual(situation: Situation, range: KeyRange, newestNumber: number): Plan | undefined {
  const survey = surveyOf({ ...situation, options: { ...situation.options, compaction: 'manual' } })
  const { version } = survey
  const drop = planDrop(survey, newestNumber)
  if (drop) return drop

  const isOld = (table: TableMeta): boolean => table.number <= newestNumber
  const upper = version.levels.slice(0, LAST_LEVEL).map((_, level) => overlapping(version, level, range).filter(isOld))
  const level = upper.findIndex((tables) => tables.length)
  if (level >= 0) return draftMerge(survey, level, upper[level], LAST_LEVEL, REASON, span(upper.flat()))

  // Expiry is known only in steps, so any table with expiring entries may hold expired ones.
  const mayShrink = (table: TableMeta): boolean =>
    isOld(table) &&
    (table.deletes + table.operands + table.shadowed + table.expiringBytes > 0 ||
      version.clears.some((tombstone) => mayHide(tombstone, table)))
  const last = overlapping(version, LAST_LEVEL, range)
  const first = last.findIndex(mayShrink)
  if (first < 0) return undefined
  return draftMerge(survey, LAST_LEVEL, takeWhile(last.slice(first), mayShrink), LAST_LEVEL, REASON)
}
