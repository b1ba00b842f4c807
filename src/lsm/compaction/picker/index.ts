// The compaction picker: a pure function from the tables, the running jobs and the time to the next job's inputs.

import { pickDeadData, pickUpperLevels } from './dead-data.ts'
import { firstPlan, pickerStateOf } from './inputs.ts'
import { pickLeveled } from './leveled.ts'
import type { PickerInput, Plan } from './plan.ts'
import { pickCoveredTables, pickTombstoneRewrite } from './range-tombstones.ts'
import { pickTiered } from './tiered.ts'

export { nextExpiryDueMs } from './dead-data.ts'
export { pickManual } from './manual.ts'
export { levelZeroPressure, treeShape } from './shape.ts'
export { inUseRangesFor } from './tables.ts'

/**
 * The next job that may start beside the running ones. Picking and applying in turn always ends: each plan sends
 * data down, lowers the number of runs, or removes the dead entries that called for it.
 */
export function pickCompaction(input: PickerInput): Plan | undefined {
  const state = pickerStateOf(input)
  const strategy = input.options.compaction
  const drop = pickCoveredTables(state)
  if (drop || strategy === 'manual') return drop
  const pickByStrategy = strategy === 'tiered' ? pickTiered : pickLeveled
  // Range tombstones that pile up must not wait behind a steady load, but stalled writers come first.
  const rules = input.stalled ? [pickByStrategy, pickTombstoneRewrite] : [pickTombstoneRewrite, pickByStrategy]
  return firstPlan([...rules, pickDeadData, pickUpperLevels], (rule) => rule(state))
}
