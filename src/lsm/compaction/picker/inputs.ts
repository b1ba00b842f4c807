// Completes a picker's choice of tables into a plan: which further tables go in, and whether a
// running job is in the way.

import { type KeyRange, rangesOverlap } from '../../../base/bytes.ts'
import { touches } from '../../manifest/range-tombstones.ts'
import { LAST_LEVEL, type TableMeta } from '../../manifest/version.ts'
import type { PickerInput, Plan, PlanInput, PlanKind, TreeShape } from './plan.ts'
import { treeShape } from './shape.ts'
import { chooseSplits } from './splits.ts'
import { coveringRanges, isSmall, overlapBounds, overlapping, span, type Tables, tablesBelow } from './tables.ts'

/** A compaction buffers each of its sorted runs, so a long level 0 goes down in several jobs. */
export const MAX_RUNS = 64

/** From this share of dead data on, a rewrite pays. */
export const DEAD_SHARE = 0.2

/** The picker's input, and what every rule would otherwise derive from it again. */
export interface PickerState extends PickerInput, TreeShape {
  isFree(table: TableMeta): boolean
}

export function pickerStateOf(input: PickerInput): PickerState {
  const { version, running, options } = input
  const busy = new Set(running.flatMap((plan) => plan.inputs.flatMap(({ tables }) => tables.map((t) => t.number))))
  return { ...input, ...treeShape(version, running, options), isFree: (table) => !busy.has(table.number) }
}

export function kindOf({ options }: PickerState, level: number, outputLevel: number): PlanKind {
  if (options.compaction === 'manual') return 'manual'
  if (level === LAST_LEVEL) return 'last-to-last'
  if (options.compaction === 'tiered') return 'tiered'
  if (level) return 'level-to-level'
  return outputLevel ? 'l0-to-base' : 'l0-to-l0'
}

/**
 * Plans to compact `top`, which are neighbours on `level`, into `outputLevel`. Gives no plan if a job is in the way.
 * All that overlaps `cover` on the levels between is taken too.
 */
export function setupInputs(
  state: PickerState,
  level: number,
  top: Tables,
  outputLevel: number,
  reason: string,
  cover?: KeyRange,
): Plan | undefined {
  const inputs = expandInputs(state, level, top, outputLevel, cover)
  const all = inputs.flatMap((input) => input.tables)
  const range = span(all)
  if (!all.every(state.isFree) || state.running.some((job) => locks(job, level, outputLevel, range))) return undefined

  const tableBytes = outputLevel === 0 ? Infinity : state.levels[outputLevel].tableBytes
  const older = tablesBelow(state.version, outputLevel, range, level === 0 ? all[0] : undefined)
  older[0] = older[0].filter((table) => !inputs[0].tables.includes(table))
  return {
    kind: kindOf(state, level, outputLevel),
    reason,
    action: 'merge',
    inputs,
    outputLevel,
    range,
    tableBytes,
    splits: chooseSplits(inputs, range, tableBytes),
    // Other jobs only carry these keys further down, so the ranges stay right however the tables change.
    inUseRanges: coveringRanges(older),
  }
}

/**
 * Adds every table that `top` would pass on its way down, so that whatever is searched first stays newer. On the
 * output level, small neighbours are added too, so that they do not pile up.
 */
function expandInputs(state: PickerState, level: number, top: Tables, outputLevel: number, cover?: KeyRange) {
  const { version, options } = state
  const inputs: PlanInput[] = []
  if (level === 0) {
    const tables = outputLevel === 0 ? top : withOlder(version.levels[0], top)
    inputs.push({ level, tables: tables.slice(-MAX_RUNS) })
  }
  let reach = span(inputs[0]?.tables ?? top, cover)
  for (let next = Math.max(level, 1); next <= outputLevel; next++) {
    const tables = version.levels[next]
    let [from, to] = overlapBounds(tables, reach)
    if (next === outputLevel && (from < to || top.length > 1 || isSmall(top[0], options))) {
      if (from > 0 && isSmall(tables[from - 1], options)) from--
      if (to < tables.length && isSmall(tables[to], options)) to++
    }
    if (from >= to) continue
    const taken = tables.slice(from, to)
    inputs.push({ level: next, tables: taken })
    reach = span(taken, reach)
  }
  return inputs
}

/**
 * A job locks its range on every level from its first input to its output. The tables of level 0 may overlap each
 * other, so there a job locks only its own.
 */
function locks(job: Plan, level: number, outputLevel: number, range: KeyRange): boolean {
  const sharesLevel = Math.max(job.inputs[0].level, level, 1) <= Math.min(job.outputLevel, outputLevel)
  return sharesLevel && rangesOverlap(job.range, range)
}

/** The chosen tables of level 0, and the older ones that must not be left above them. */
function withOlder(levelZero: Tables, chosen: Tables): Tables {
  const wanted = new Set(chosen)
  let range: KeyRange | undefined
  return levelZero.filter((table) => {
    const taken = wanted.has(table) || (range && touches(table, range))
    if (taken) range = span([table], range)
    return taken
  })
}

/** Sends tables to `firstStop`, and further while nothing overlaps them. A table that meets no other is moved. */
export function pushDown(
  state: PickerState,
  level: number,
  top: Tables,
  reason: string,
  firstStop = level ? level + 1 : state.baseLevel,
): Plan | undefined {
  const range = span(top)
  const isVacant = (other: number): boolean => !overlapping(state.version, other, range).length
  let outputLevel = firstStop
  while (outputLevel < LAST_LEVEL && isVacant(outputLevel) && isVacant(outputLevel + 1)) outputLevel++
  const plan = setupInputs(state, level, top, outputLevel, reason)
  if (!plan || plan.inputs.length > 1 || plan.inputs[0].tables.length > 1) return plan
  // Nothing would push deletes out of the last level, so they are dropped on the way in.
  const carriesDeletes = outputLevel === LAST_LEVEL && top[0].deletes >= top[0].entries * DEAD_SHARE
  return carriesDeletes ? plan : { ...plan, action: 'move', splits: [] }
}

/** The first plan that any of the candidates gives. */
export function firstPlan<T>(
  candidates: readonly T[],
  attempt: (candidate: T, index: number) => Plan | undefined | false,
): Plan | undefined {
  for (let i = 0; i < candidates.length; i++) {
    const plan = attempt(candidates[i], i)
    if (plan) return plan
  }
  return undefined
}

/** The longest run at the start of `items` that `accept` takes. */
export function takeWhile<T>(items: readonly T[], accept: (item: T, index: number) => boolean): T[] {
  const end = items.findIndex((item, index) => !accept(item, index))
  return items.slice(0, end < 0 ? undefined : end)
}
