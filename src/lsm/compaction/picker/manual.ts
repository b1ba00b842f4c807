import type { KeyRange } from '../../../base/bytes.ts'
import { mayHide } from '../../manifest/range-tombstones.ts'
import { LAST_LEVEL, type TableMeta } from '../../manifest/version.ts'
import { pickerStateOf, setupInputs, takeWhile } from './inputs.ts'
import type { PickerInput, Plan } from './plan.ts'
import { pickCoveredTables } from './range-tombstones.ts'
import { overlapping, span } from './tables.ts'

const REASON = 'compact() was called'

/**
 * The next step of `compact(range)`, with no other job running. Only tables numbered up to `newestNumber` call for
 * a step, and outputs have higher numbers, so the steps end however many flushes arrive.
 */
export function pickManual(input: PickerInput, range: KeyRange, newestNumber: number): Plan | undefined {
  const state = pickerStateOf({ ...input, options: { ...input.options, compaction: 'manual' } })
  const { version } = state
  const drop = pickCoveredTables(state, newestNumber)
  if (drop) return drop

  const isOld = (table: TableMeta): boolean => table.number <= newestNumber
  const upper = version.levels.slice(0, LAST_LEVEL).map((_, level) => overlapping(version, level, range).filter(isOld))
  const level = upper.findIndex((tables) => tables.length)
  if (level >= 0) return setupInputs(state, level, upper[level], LAST_LEVEL, REASON, span(upper.flat()))

  // Expiry is known only in steps, so any table with expiring entries may hold expired ones.
  const mayShrink = (table: TableMeta): boolean =>
    isOld(table) &&
    (table.deletes + table.operands + table.shadowed + table.expiringBytes > 0 ||
      version.clears.some((tombstone) => mayHide(tombstone, table)))
  const last = overlapping(version, LAST_LEVEL, range)
  const first = last.findIndex(mayShrink)
  if (first < 0) return undefined
  return setupInputs(state, LAST_LEVEL, takeWhile(last.slice(first), mayShrink), LAST_LEVEL, REASON)
}
