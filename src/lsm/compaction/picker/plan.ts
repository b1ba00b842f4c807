import type { KeyRange } from '../../../base/bytes.ts'
import type { TableMeta, Version } from '../../manifest/version.ts'

export type Strategy = 'leveled' | 'tiered' | 'manual'

export type PlanKind = 'l0-to-base' | 'l0-to-l0' | 'level-to-level' | 'last-to-last' | 'tiered' | 'manual'

export interface PlanOptions {
  compaction: Strategy
  memtableBytes: number
  tableBytes: number
  baseLevelBytes: number
}

/** All that the picker may depend on. */
export interface PickerInput {
  version: Version
  /** The plans of the jobs in progress. They are the locks: each goes when its own job ends. */
  running: readonly Plan[]
  /** The sequences of the open snapshots, ascending. */
  snapshots: readonly number[]
  nowMs: number
  /** Writes have paused, or someone waits in `settle()`: work that only gives space back is worth doing. */
  idle: boolean
  /** Writers are being slowed or held because of level 0. */
  stalled: boolean
  options: PlanOptions
}

export interface PlanInput {
  level: number
  /** In the level's own order. */
  tables: readonly TableMeta[]
}

export interface Plan {
  kind: PlanKind
  /** Why, in a few words for people: "L5 is at 130% of its target". */
  reason: string
  /** `move` puts the inputs on the output level as they are; `drop` removes them unread. */
  action: 'merge' | 'move' | 'drop'
  /** Newest data first. */
  inputs: readonly PlanInput[]
  outputLevel: number
  /** Spans all the inputs. */
  range: KeyRange
  /** Where to cut output tables. Infinity for level 0, which takes one table and no splits. */
  tableBytes: number
  /** Ascending keys inside `range`. Each starts a further subtask. */
  splits: readonly Uint8Array[]
  /** Sorted and disjoint: where tables outside the inputs may hold older versions of the inputs' keys. */
  inUseRanges: readonly KeyRange[]
}

export interface LevelShape {
  /** 0 for level 0, which is scored by its number of tables. */
  targetBytes: number
  tableBytes: number
  score: number
  adjustedScore: number
}

export interface TreeShape {
  baseLevel: number
  levels: LevelShape[]
}
