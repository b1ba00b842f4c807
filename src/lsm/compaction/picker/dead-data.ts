import { sum, totalBytes } from '../../../base/sums.ts'
import { LAST_LEVEL, type TableMeta, type Version } from '../../manifest/version.ts'
import { DEAD_SHARE, firstPlan, type PickerState, pushDown, setupInputs } from './inputs.ts'
import { pickOldest } from './leveled.ts'
import type { Plan } from './plan.ts'
import { entriesOf, span, type Tables, tablesBelow, valueLogBytesOf, weightOf } from './tables.ts'

/** While writes go on, only data that is mostly dead is worth competing with them. */
const BUSY_DEAD_SHARE = 0.5

/** How much the upper levels of a settled tree may hold or hide, against the last level. */
const UPPER_SHARE = 0.15

/** About how much storage a rewrite of the table alone would free at `nowMs`. */
function deadBytes(table: TableMeta, level: number, nowMs: number): number {
  const steps = table.expiryStepsMs
  const expired = steps.length && (table.expiringBytes * steps.filter((step) => step <= nowMs).length) / steps.length
  // The versions under operands that fail to merge survive any rewrite. A table that was written with no snapshot
  // open, and still has operands, holds such versions.
  const isStuck = table.operands > 0 && table.clearedThrough >= table.maxSequence
  const deletes = level === LAST_LEVEL ? table.deletes : 0
  const stale = isStuck ? 0 : (table.shadowed * weightOf(table) + deletes * table.bytes) / table.entries
  return stale + (expired && (expired / table.logicalBytes) * weightOf(table))
}

/** The earliest time after `nowMs` at which expiry alone could make a plan due. */
export function nextExpiryDueMs(version: Version, nowMs: number): number | undefined {
  let dueMs = Infinity
  version.levels.forEach((tables, level) => {
    for (const table of tables) {
      for (const step of table.expiryStepsMs) {
        if (step > nowMs && step < dueMs && deadBytes(table, level, step) >= table.bytes * DEAD_SHARE) dueMs = step
      }
    }
  })
  return dueMs < Infinity ? dueMs : undefined
}

/** Rewrites a table for what is dead in it, or pushes it down onto what its deletes probably hide. */
export function pickDeadData(state: PickerState): Plan | undefined {
  const { version, idle, snapshots } = state
  // When idle, the gain is set against the bytes to rewrite, which are few where values lie in the value log.
  const pays = (gain: number, tables: Tables): boolean =>
    gain >= (idle ? totalBytes(tables) * DEAD_SHARE : sum(tables, weightOf) * BUSY_DEAD_SHARE)

  const attempt = (table: TableMeta, level: number): Plan | undefined | false => {
    if (!state.isFree(table) || table.maxSequence > (snapshots[0] ?? Infinity)) return undefined
    if (pays(deadBytes(table, level, state.nowMs), [table])) {
      return setupInputs(state, level, [table], level, 'a table holds expired or replaced entries')
    }
    if (!table.deletes || level === LAST_LEVEL) return undefined
    const below = tablesBelow(version, level, span([table]), level ? undefined : table).flat()
    const hidden = sum(below, weightOf) * Math.min(table.deletes / sum(below, entriesOf), 1)
    return (
      pays(hidden + (table.bytes * table.deletes) / table.entries, [table, ...below]) &&
      pushDown(state, level, [table], 'deletes hide older entries')
    )
  }
  // Level 0 is about to be compacted anyway, unless all is quiet.
  const isQuiet = idle && !state.running.length
  return firstPlan(
    version.levels,
    (tables, level) => (level > 0 || isQuiet) && firstPlan(tables, (table) => attempt(table, level)),
  )
}

/**
 * When idle, pushes the upper levels down until their entries could replace little of the last. The tiered strategy
 * trades space for fewer writes, so it does this only for large values, which compaction frees without copying them.
 */
export function pickUpperLevels(state: PickerState): Plan | undefined {
  const { version, options } = state
  if (!state.idle) return undefined
  const sizeOf = options.compaction === 'tiered' ? valueLogBytesOf : weightOf
  const last = version.levels[LAST_LEVEL]
  const allowance = Math.max(sum(last, weightOf) * UPPER_SHARE, options.memtableBytes / 16)
  // However small an entry is, it may hide one of the last level.
  const entryBytes = last.length && sum(last, sizeOf) / sum(last, entriesOf)
  const claims = version.levels
    .slice(0, LAST_LEVEL)
    .map((tables) => sum(tables.filter(state.isFree), (table) => Math.max(sizeOf(table), table.entries * entryBytes)))
  if (sum(claims, Number) <= allowance) return undefined
  const reason = 'the upper levels may hide much of the last'
  if (claims[0] > allowance) return pickOldest(state, 0, reason, LAST_LEVEL)
  return pickOldest(state, claims.findLastIndex(Boolean), reason)
}
