import type { ReadRequest } from '../../base/async/read-coroutine.ts'
import type { KeyRange } from '../../base/bytes.ts'
import type { Compression } from '../../kernel/blocks.ts'
import type { MemtableRegion } from '../../kernel/memtable.ts'
import type { MergerLookup } from '../../merge-operator/merger-lookup.ts'
import type { KeyspaceRecord, RangeTombstone, TableMeta, ValueFile } from '../manifest/version.ts'
import type { TableSummary } from '../table/summary.ts'
import type { SegmentRange, WrittenSegment } from '../value-log/segment-writer.ts'

/** One key range of a flush or a compaction. Plain data that fixes every byte of the output. */
export interface Subtask {
  range: KeyRange
  /** Newest first. The tables of a run are in key order. */
  runs: (readonly TableMeta[])[]
  clears: readonly RangeTombstone[]
  valueFiles: readonly ValueFile[]
  snapshots: readonly number[]
  inUseRanges: readonly KeyRange[]
  nowMs: number
  zeroesSequences: boolean
  tableBytes: number
  blockBytes: number
  compression: Compression
  valueLogThreshold: number
  segments: SegmentRange
}

export interface PreparedSubtask {
  subtask: Subtask
  /** Newest first. */
  memtables: MemtableRegion[]
  inputBytes: number
  mergerFor: MergerLookup
  /** The keyspaces whose operand mergers a worker must make. Absent where the subtask needs a user's code. */
  portable: KeyspaceRecord[] | undefined
}

export type OutputKind = 'sst' | 'vlog'

/** A subtask's way to storage, direct or through a worker's messages. */
export interface SubtaskIo {
  read(request: ReadRequest): Promise<Uint8Array>
  /** Appends to the open file of that kind, or starts one. The bytes are used again once it resolves. */
  write(kind: OutputKind, bytes: Uint8Array, ends: boolean): Promise<void>
  /** Ends a time slice, and throws once the job is cancelled. */
  pause(): Promise<void> | undefined
}

/** In the order in which the files were written. */
export interface SubtaskResult {
  tables: TableSummary[]
  segments: WrittenSegment[]
}
