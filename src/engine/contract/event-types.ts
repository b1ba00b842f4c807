import type { VarveError } from '../../base/errors.ts'
import { totalBytes } from '../../base/sums.ts'
import type { PlanKind } from '../../lsm/compaction/picker/plan.ts'
import type { Catalog } from './catalog.ts'

export type JobKind = 'flush' | PlanKind | 'value-log'

/**
 * A flush, a compaction or a garbage collection of the value log. Each reports `start`, then one of the other phases.
 */
export interface JobEvent {
  id: number
  kind: JobKind
  phase: 'start' | 'done' | 'failed' | 'cancelled'
  reason: string
  /** `move` and `drop` change the manifest and read nothing. */
  action: 'merge' | 'move' | 'drop'
  /** Ids of the tables, or value-log files, that go in and, once done, come out. */
  inputs: number[]
  outputs: number[]
  /** Absent for a garbage collection of the value log. */
  outputLevel?: number
  subtasks: number
  /** How many of the subtasks ran in a worker. */
  workerSubtasks: number
  bytesRead: number
  bytesWritten: number
  durationMs: number
}

/** Writers have outrun the background work, or run freely again. */
export interface StallEvent {
  state: 'slowed' | 'held' | 'released'
  reason: string
}

export interface Events {
  job: JobEvent
  stall: StallEvent
  /** A failure in the background, where no call could be rejected with it. */
  error: VarveError
}

type LevelStats = {
  tables: { id: number; bytes: number; entries: number }[]
  bytes: number
  targetBytes: number
  /** From 1 up, the level is due for compaction. */
  score: number
}

/** Counts run from `open`. */
export interface Stats {
  /** Tables, value log, write-ahead log and manifest. */
  storedBytes: number
  levels: LevelStats[]
  /** The level that level 0 compacts into. */
  baseLevel: number
  /** Finished jobs. */
  jobs: Record<JobKind, number>
  /** The named keyspaces, declared or not. */
  keyspaces: string[]
  /** The `version` that the database was last upgraded to. */
  version: number
  /** Every stored index. `bytes` is an estimate. */
  indexes: { keyspace: string; name: string; state: 'building' | 'ready' | 'failed'; bytes: number }[]
  memtable: { bytes: number; entries: number; limitBytes: number; flushing: number }
  cache: { bytes: number; limitBytes: number; hits: number; misses: number }
  valueLog: { files: number; liveBytes: number; deadBytes: number }
  /** Bytes accepted from callers, and bytes written to each kind of file. */
  written: { user: number; log: number; tables: number; valueLog: number; manifest: number }
  /** Bytes fetched from storage. */
  bytesRead: number
  amplification: {
    /** Bytes written to storage for each byte accepted. */
    write: number
    /** Data blocks searched for each point read. */
    read: number
    /** Bytes of tables and value log for each byte that the deepest level holds or points at. */
    space: number
  }
  /** Time that writers spent slowed or held. */
  stalledMs: number
  /** WebAssembly memory, with that of the workers, which all open databases share. */
  wasmBytes: number
}

/** What the engine knows without reading. */
export type StoreStats = Omit<Stats, 'version' | 'indexes'> & { catalog: Catalog }

export interface Progress {
  done: number
  /** Absent where the end is not known ahead. */
  total?: number
}

export interface LongCallOptions {
  signal?: AbortSignal
  /** What it throws, or what its promise rejects with, fails the call. */
  onProgress?: (progress: Progress) => void
}

/** The options as a call uses them. Here `onProgress` also throws what an earlier report has rejected with since. */
export interface CheckedLongCall extends LongCallOptions {
  /** Waits for the reports so far, and rejects if one did. Call it before the step that cannot be undone. */
  progressEnded(): Promise<void>
}

/** Reports bytes of `files` as they are done. Infinity reports the end. */
export function progressOver(files: readonly { bytes: number }[], { onProgress }: LongCallOptions) {
  const total = totalBytes(files)
  let done = 0
  return (bytes: number): void => {
    done = Math.min(done + bytes, total)
    onProgress?.({ done, total })
  }
}
