import { sum } from '../../../base/sums.ts'
import { LAST_LEVEL, type Version } from '../../manifest/version.ts'
import type { LevelShape, Plan, PlanOptions, TreeShape } from './plan.ts'
import { weightOf } from './tables.ts'

export const LEVEL_ZERO_TRIGGER = 4
const LEVEL_ZERO_SLOW = 20
const LEVEL_ZERO_HOLD = 32
const LEVEL_RATIO = 10

/** Whether writers must wait for level 0 to shrink. */
export function levelZeroPressure(version: Version, options: PlanOptions): 'none' | 'slow' | 'hold' {
  const count = version.levels[0].length
  if (options.compaction === 'manual' || count < LEVEL_ZERO_SLOW) return 'none'
  return count < LEVEL_ZERO_HOLD ? 'slow' : 'hold'
}

/** Targets, table sizes and scores. They derive from the last level, so the tree grows upwards. */
export function treeShape(version: Version, running: readonly Plan[], options: PlanOptions): TreeShape {
  const weights = version.levels.map((tables) => sum(tables, weightOf))
  const targets = weights.map((_, level) =>
    level ? Math.max(Math.floor(weights[LAST_LEVEL] / LEVEL_RATIO ** (LAST_LEVEL - level)), options.baseLevelBytes) : 0,
  )
  const smallestLevel = Math.max(targets.lastIndexOf(options.baseLevelBytes), 1)

  // Level 0 skips an empty level while the next is under its target. It never passes data, nor data that is on its way.
  const inUse = (level: number): boolean => weights[level] > 0 || running.some((plan) => plan.outputLevel === level)
  let baseLevel = 1
  while (
    baseLevel < LAST_LEVEL &&
    !inUse(baseLevel) &&
    (baseLevel < smallestLevel || weights[baseLevel + 1] < targets[baseLevel + 1])
  ) {
    baseLevel++
  }

  const staying = [...weights]
  for (const { inputs, outputLevel } of running) {
    for (const { level, tables } of inputs) if (level < outputLevel) staying[level] -= sum(tables, weightOf)
  }
  const scores = staying.map((weight, level) =>
    level ? weight / targets[level] : version.levels[0].length / LEVEL_ZERO_TRIGGER,
  )
  const levels = scores.map(
    (score, level): LevelShape => ({
      targetBytes: targets[level],
      tableBytes: level ? options.tableBytes * 2 ** Math.max(level - smallestLevel, 0) : options.memtableBytes,
      score,
      // A full level below lowers the priority, and an empty one raises it.
      adjustedScore:
        score < 1 || level === LAST_LEVEL ? score : score / Math.max(scores[level ? level + 1 : baseLevel], 0.01),
    }),
  )
  return { baseLevel, levels }
}
