// Turns a flush or a compaction plan into subtasks. Everything that shapes the output is fixed here, once.

import { ALL_KEYS, type KeyRange, rangesOverlap } from '../../base/bytes.ts'
import { totalBytes } from '../../base/sums.ts'
import { inUseRangesFor } from '../../lsm/compaction/picker/index.ts'
import type { Plan } from '../../lsm/compaction/picker/plan.ts'
import type { PreparedSubtask, Subtask } from '../../lsm/compaction/subtask-types.ts'
import { touches } from '../../lsm/manifest/range-tombstones.ts'
import { LAST_LEVEL, type TableMeta, type Version } from '../../lsm/manifest/version.ts'
import { segmentLimitBytes } from '../../lsm/value-log/gc-picker.ts'
import { HAS_EXPIRY, HAS_MERGE } from '../../lsm/wal/write-batch.ts'
import type { Core } from '../state/core.ts'
import { runsOf } from '../state/lsm-state.ts'
import type { Memtable } from '../state/memtable.ts'

/** The state that a job starts from. */
export interface JobInput extends Pick<Core, 'options' | 'keyspaces' | 'manifest'> {
  version: Version
  snapshots: readonly number[]
  nowMs: number
}

type Shape = Pick<Subtask, 'range' | 'runs' | 'clears' | 'inUseRanges' | 'tableBytes' | 'zeroesSequences'>

/** `memtables` are oldest first. They make one table, so that a range tombstone in one applies to all. */
export function prepareFlush(input: JobInput, memtables: readonly Memtable[]): PreparedSubtask {
  const shape = {
    range: ALL_KEYS,
    runs: [],
    clears: memtables.flatMap((memtable) => memtable.rangeTombstones),
    inUseRanges: inUseRangesFor(input.version, ALL_KEYS),
    tableBytes: Number.POSITIVE_INFINITY,
    zeroesSequences: false,
  }
  const bytes = totalBytes(memtables)
  // A replayed record does not say whether its expiring entries are operands.
  const hasOperands = memtables.some((memtable) => memtable.traits & (HAS_MERGE | HAS_EXPIRY))
  return { ...prepare(input, shape, bytes, hasOperands), memtables: memtables.map(({ region }) => region).reverse() }
}

export function prepareCompaction(input: JobInput, plan: Plan): PreparedSubtask[] {
  const borders = [plan.range.start, ...plan.splits, plan.range.end]
  return borders.slice(1).map((end, i) => {
    const range: KeyRange = { start: borders[i], end }
    const isInRange = (table: TableMeta): boolean => touches(table, range)
    const runs = plan.inputs.flatMap(({ level, tables }) => runsOf(level, tables.filter(isInRange)))
    const shape = {
      range,
      runs,
      clears: input.version.clears.filter((tombstone) => rangesOverlap(tombstone, range)),
      inUseRanges: plan.inUseRanges,
      tableBytes: plan.tableBytes,
      zeroesSequences: plan.outputLevel === LAST_LEVEL,
    }
    const tables = runs.flat()
    const hasOperands = tables.some((table) => table.operands > 0)
    return prepare(input, shape, totalBytes(tables), hasOperands)
  })
}

function prepare(input: JobInput, shape: Shape, inputBytes: number, hasOperands: boolean): PreparedSubtask {
  const { version, snapshots, nowMs, options, keyspaces, manifest } = input
  const { blockBytes, compression, valueLogThreshold, tableBytes } = options
  const limitBytes = segmentLimitBytes(tableBytes)
  const count = Math.ceil(inputBytes / limitBytes) + 1
  const segments = { first: manifest.takeNumber(count), count, limitBytes }
  const valueFiles = hasOperands ? version.valueFiles : []
  return {
    subtask: { ...shape, valueFiles, snapshots, nowMs, blockBytes, compression, valueLogThreshold, segments },
    memtables: [],
    inputBytes,
    mergerFor: keyspaces.mergerFor,
    portable: hasOperands ? keyspaces.portableIn(shape.range) : [],
  }
}
