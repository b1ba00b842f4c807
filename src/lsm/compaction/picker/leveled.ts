import type { KeyRange } from '../../../base/bytes.ts'
import { sum } from '../../../base/sums.ts'
import { touches } from '../../manifest/range-tombstones.ts'
import { LAST_LEVEL } from '../../manifest/version.ts'
import { firstPlan, type PickerState, pushDown, setupInputs, takeWhile } from './inputs.ts'
import type { Plan } from './plan.ts'
import { LEVEL_ZERO_TRIGGER } from './shape.ts'
import { isSmall, slightRunCount, span, weightOf } from './tables.ts'

/** Serves the levels that are over their targets, highest adjusted score first. */
export function pickLeveled(state: PickerState): Plan | undefined {
  const { levels, baseLevel } = state
  const due = [...levels.keys()]
    .filter((level) => level && level < LAST_LEVEL && levels[level].adjustedScore >= 1)
    .sort((a, b) => levels[b].adjustedScore - levels[a].adjustedScore)
  // A shrunken last level, or the tiered strategy, can leave more levels in use than the data needs.
  const isSurplus = levels[baseLevel + 1]?.targetBytes === state.options.baseLevelBytes
  return (
    pickLevelZero(state) ??
    firstPlan(due, (level) =>
      pickOldest(state, level, `L${level} is at ${Math.round(levels[level].score * 100)}% of its target`),
    ) ??
    (isSurplus ? pickOldest(state, baseLevel, `L${baseLevel} is no longer needed`) : undefined)
  )
}

function pickLevelZero(state: PickerState): Plan | undefined {
  const { version, levels, baseLevel, options } = state
  const tables = version.levels[0]
  if (tables.length < LEVEL_ZERO_TRIGGER) return undefined
  const reason = `L0 has ${tables.length} tables`

  const slight = slightRunCount([...tables.map(weightOf), sum(version.levels[baseLevel], weightOf)], options)
  if (tables.length - slight + 1 < LEVEL_ZERO_TRIGGER) return setupInputs(state, 0, tables.slice(0, slight), 0, reason)

  // Level 0 waits while the base level is the fuller one. Stalled writers cannot wait, so then it takes the
  // overfull levels down with it; otherwise they would grow without end.
  let firstStop = baseLevel
  while (levels[firstStop].score > levels[0].score) firstStop++
  const descent = (firstStop === baseLevel || state.stalled) && pickOldest(state, 0, reason, firstStop)
  if (descent) return descent

  // Compacting within level 0 writes the data once more, so it is kept for a real backlog. Its one output is kept
  // small, since a table's filter and index are built in memory.
  let leftBytes = 4 * options.memtableBytes
  const newest = takeWhile(tables, (table) => {
    leftBytes -= table.bytes
    return state.isFree(table) && table.bytes < 2 * options.memtableBytes && leftBytes >= 0
  })
  const isBacklog = tables.length >= 2 * LEVEL_ZERO_TRIGGER && newest.length >= LEVEL_ZERO_TRIGGER
  return isBacklog ? setupInputs(state, 0, newest, 0, reason) : undefined
}

/** Sends a level's oldest data down: one table, or on level 0 as many as overlap each other. */
export function pickOldest(state: PickerState, level: number, reason: string, firstStop?: number): Plan | undefined {
  const oldestFirst = state.version.levels[level].filter(state.isFree).sort((a, b) => a.maxSequence - b.maxSequence)
  if (level) return firstPlan(oldestFirst, (table) => pushDown(state, level, [table], reason))
  let range: KeyRange | undefined
  const group = takeWhile(oldestFirst, (table) => {
    const joins = !range || touches(table, range) || isSmall(table, state.options)
    range = span([table], range)
    return joins
  })
  return group.length ? pushDown(state, 0, group, reason, firstStop) : undefined
}
