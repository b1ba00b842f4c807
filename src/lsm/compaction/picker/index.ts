import { planDrain, planReclaim } from './dead-data.ts'
import { firstPlan, surveyOf } from './inputs.ts'
import { planLeveled } from './leveled.ts'
import type { Plan, Situation } from './plan.ts'
import { pickTombstoneRewrite, planDrop } from './range-tombstones.ts'
import { planTiered } from './tiered.ts'

export { nextExpiryDueMs } from './dead-data.ts'
export { planManual } from './manual.ts'
export { levelZeroPressure, treeShape } from './shape.ts'
export { olderDataFor } from './tables.ts'

/**
 * The next job that may start beside the running ones. Planning and applying in turn always ends: each plan sends
 * data down, lowers the number of runs, or removes the dead entries that called for it.
 */
export function planCompaction(situation: Situation): Plan | undefined {
  const survey = surveyOf(situation)
  const strategy = situation.options.compaction
  const drop = planDrop(survey)
  if (drop || strategy === 'manual') return drop
  const planByStrategy = strategy === 'tiered' ? planTiered : planLeveled
  // Range deletes that pile up must not wait behind a steady load, but stalled writers come first.
  const rules = situation.stalled ? [planByStrategy, pickTombstoneRewrite] : [pickTombstoneRewrite, planByStrategy]
  return firstPlan([...rules, planReclaim, planDrain], (rule) => rule(survey))
}
