// An edit is one record of the manifest, stored in the `structured` encoding under these very field names.
import { compareBytes } from '../../base/bytes.ts'
import { fileName } from '../../base/file-names.ts'
import { mayHide } from './range-tombstones.ts'
import type { ManifestState, RangeTombstone, TableMeta, ValueFile, Version } from './version.ts'
import { LEVEL_COUNT } from './version.ts'

export interface Edit {
  /** Removals come first, so a move removes and adds the same table. */
  removeTables?: number[]
  addTables?: [level: number, table: TableMeta][]
  addClears?: readonly RangeTombstone[]
  /** By sequence, and after the additions; likewise the value files, by number. */
  removeClears?: number[]
  addValueFiles?: readonly ValueFile[]
  removeValueFiles?: number[]
  set?: Partial<Omit<ManifestState, 'version'>>
}

export const EMPTY_STATE: ManifestState = {
  version: { levels: Array.from({ length: LEVEL_COUNT }, () => []), clears: [], valueFiles: [] },
  keyspaces: [],
  receipts: new Map(),
  nextKeyspaceId: 1,
  nextNumber: 1,
  flushedSequence: 0,
  firstLog: 0,
  syncedSequence: 0,
  syncedLog: 0,
}

const newestFirst = (a: TableMeta, b: TableMeta): number => b.maxSequence - a.maxSequence
const inKeyOrder = (a: TableMeta, b: TableMeta): number => compareBytes(a.smallest, b.smallest)

export function applyEdit(state: ManifestState, edit: Edit): ManifestState {
  const { addTables = [], addClears = [], addValueFiles = [] } = edit
  const removed = new Set(edit.removeTables)
  const levels = state.version.levels.map((tables, level) => {
    const added = addTables.filter(([to]) => to === level).map(([, table]) => table)
    const kept = removed.size > 0 ? tables.filter((table) => !removed.has(table.number)) : tables
    return added.length > 0 ? [...kept, ...added].sort(level ? inKeyOrder : newestFirst) : kept
  })
  const retired = new Set(edit.removeClears)
  const clears = [...state.version.clears, ...addClears].filter((tombstone) => !retired.has(tombstone.sequence))
  const dropped = new Set(edit.removeValueFiles)
  const valueFiles = [...state.version.valueFiles, ...addValueFiles].filter((file) => !dropped.has(file.number))
  return { ...state, ...edit.set, version: { levels, clears, valueFiles } }
}

/** The edit that makes `state` from nothing. */
export function wholeEdit({ version, ...set }: ManifestState): Edit {
  const addTables = version.levels.flatMap((tables, level) =>
    tables.map((table): [number, TableMeta] => [level, table]),
  )
  return { addTables, addClears: version.clears, addValueFiles: version.valueFiles, set }
}

/** The bytes of each segment that some table points at. */
export function liveSegmentBytes(version: Version): Map<number, number> {
  const live = new Map<number, number>()
  for (const table of version.levels.flat()) {
    for (const [segment, bytes] of table.segmentBytes) live.set(segment, (live.get(segment) ?? 0) + bytes)
  }
  return live
}

/** Adds to an edit the range tombstones and the value files that it leaves without a purpose. */
export function withRetirements(state: ManifestState, edit: Edit): Edit {
  const { version } = applyEdit(state, edit)
  const tables = version.levels.flat()
  const live = liveSegmentBytes(version)
  const spent = version.clears.filter((tombstone) => !tables.some((table) => mayHide(tombstone, table)))
  const dead = version.valueFiles.filter((file) => !file.segments.some((segment) => live.has(segment)))
  return {
    ...edit,
    removeClears: [...(edit.removeClears ?? []), ...spent.map((tombstone) => tombstone.sequence)],
    removeValueFiles: [...(edit.removeValueFiles ?? []), ...dead.map((file) => file.number)],
  }
}

/** The tables and the value files. */
export function filesOf({ levels, valueFiles }: Version): { name: string; bytes: number }[] {
  return [
    ...levels.flat().map(({ number, bytes }) => ({ name: fileName('sst', number), bytes })),
    ...valueFiles.map(({ number, bytes }) => ({ name: fileName('vlog', number), bytes })),
  ]
}
