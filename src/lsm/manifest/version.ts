import type { KeyRange } from '../../base/bytes.ts'
import type { KeyspaceFormat } from '../../merge-operator/operand-merger.ts'
import type { TableSummary } from '../table/summary.ts'

export const LEVEL_COUNT = 7
export const LAST_LEVEL = LEVEL_COUNT - 1

export interface TableMeta extends TableSummary {
  number: number
  createdAtMs: number
  /** No range tombstone with this sequence or a lower one hides an entry of this table. */
  clearedThrough: number
}

/** What `clear` stores. It hides the entries in its range that have a lower sequence. */
export interface RangeTombstone extends KeyRange {
  sequence: number
}

/** A value-log file: one segment as it was written, or the live records of several, followed by their hints. */
export interface ValueFile {
  number: number
  bytes: number
  /** The records come first. Where they are less than `bytes`, the rest is the hint table. */
  recordBytes: number
  segments: number[]
}

/** The stored tree at one moment. Immutable. */
export interface Version {
  /** Level 0 is ordered newest first and may overlap. The others are ordered by key, and disjoint. */
  levels: readonly (readonly TableMeta[])[]
  /** The flushed range tombstones that may still hide an entry, oldest first. Tabs exchange this field by its name. */
  clears: readonly RangeTombstone[]
  valueFiles: readonly ValueFile[]
}

export interface KeyspaceRecord extends KeyspaceFormat {
  /** Empty for the default keyspace, whose id is 0. */
  name: string
  id: number
}

/** All that the manifest says, as plain data. */
export interface ManifestState {
  version: Version
  keyspaces: readonly KeyspaceRecord[]
  /** For each client of a shared database, the number of its newest write that is in a table. */
  receipts: ReadonlyMap<string, number>
  nextKeyspaceId: number
  /** File numbers and segment ids both come from here, and are never reused. */
  nextNumber: number
  /** Every write up to this sequence is in a table, and no later one. */
  flushedSequence: number
  /** Logs with a lower number hold nothing else. */
  firstLog: number
  /** Recovery must reach this sequence; `syncedLog` is the log that holds it. */
  syncedSequence: number
  syncedLog: number
}
