import { ALL_KEYS } from '../../../base/bytes.ts'
import { sum } from '../../../base/sums.ts'
import { LAST_LEVEL } from '../../manifest/version.ts'
import { firstPlan, MAX_RUNS, type PickerState, setupInputs, takeWhile } from './inputs.ts'
import { pickOldest } from './leveled.ts'
import type { Plan, PlanInput } from './plan.ts'
import { slightRunCount, weightOf } from './tables.ts'

const RUN_TRIGGER = 4
const MAX_SPACE_RATIO = 2
const SIZE_RATIO = 1.01

/** One table of level 0, or all of another level. */
interface Run extends PlanInput {
  weight: number
  free: boolean
}

const runWeight = (run: Run): number => run.weight

/** Compacts runs that are neighbours in age: for space, else for their like size, else for their number. */
export function pickTiered(state: PickerState): Plan | undefined {
  const all: Run[] = state.version.levels
    .flatMap((tables, level) => (level ? { level, tables } : tables.map((table) => ({ level, tables: [table] }))))
    .filter(({ tables }) => tables.length)
    .map((run) => ({ ...run, weight: sum(run.tables, weightOf), free: run.tables.every(state.isFree) }))
  if (all.length < RUN_TRIGGER) return undefined
  const crowded = `there are ${all.length} runs`

  const compactRuns = (chosen: Run[], reason: string): Plan | undefined => {
    if (chosen.length < 2) return undefined
    const { level } = chosen[0]
    const older = all[all.indexOf(chosen[chosen.length - 1]) + 1]
    const top = chosen.flatMap((run) => (run.level === level ? run.tables : []))
    return setupInputs(state, level, top, older ? Math.max(older.level - 1, 0) : LAST_LEVEL, reason, ALL_KEYS)
  }

  // A load in key order needs no rewriting at all.
  const descent = pickOldest(state, 0, crowded, LAST_LEVEL)
  if (descent?.action === 'move') return descent

  // A few slight runs do not count, or one small write could set off the compaction of large ones.
  const slight = slightRunCount(all.map(runWeight), state.options)
  if (slight >= RUN_TRIGGER) return compactRuns(all.slice(0, slight), crowded)
  const runs = all.slice(slight)
  const firstFree = runs.findIndex((run) => run.free)
  if (runs.length < RUN_TRIGGER || firstFree < 0) return undefined
  const free = takeWhile(runs.slice(firstFree), (run) => run.free)

  const oldest = runs[runs.length - 1]
  if (free.at(-1) === oldest && sum(free, runWeight) - oldest.weight >= oldest.weight * MAX_SPACE_RATIO) {
    return compactRuns(free, 'the newer runs are twice the size of the oldest')
  }
  const byCount = (): Plan | undefined =>
    compactRuns(free.slice(0, Math.max(runs.filter((run) => run.free).length - RUN_TRIGGER + 1, 0)), crowded)
  const bySize = (): Plan | undefined =>
    firstPlan(runs, (_, start) => {
      let total = 0
      const alike = takeWhile(runs.slice(start, start + MAX_RUNS), (run, index) => {
        const fits = run.free && (!index || run.weight <= total * SIZE_RATIO)
        total += run.weight
        return fits
      })
      return compactRuns(alike, `${alike.length} runs are of like size`)
    })
  // Runs of like size may all lie below level 0, and merging those would not release a stalled writer.
  return state.stalled ? (byCount() ?? bySize()) : (bySize() ?? byCount())
}
