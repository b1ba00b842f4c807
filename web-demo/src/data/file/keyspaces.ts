import { collection, typed } from 'varve/query'
import type { Column, FileRow, Term } from './columns.ts'

export interface StoredFile {
  /** Tells a file from the next one of the same name. */
  id: string
  name: string
  rowCount: number
  columns: Column[]
}

type CellKey = [column: number, row: number]

/** The only key of `file`. It is written after the last row, so that half a file is never shown. */
export const CURRENT_FILE = 'current'

export const FILE_KEYSPACES = {
  file: collection({ schema: typed<StoredFile>() }),
  /** Numbered from 1. */
  rows: collection({ keyEncoding: 'tuple', primaryKey: typed<number>(), schema: typed<FileRow>() }),
  /** Those of the columns that a visitor has chosen. Indexes are declared at `open`, so this one serves any column. */
  cells: collection({
    keyEncoding: 'tuple',
    primaryKey: typed<CellKey>(),
    schema: typed<Term>(),
    indexes: { term: { key: (term, [column]): [number, Term] => [column, term], version: 1 } },
  }),
}

/** Every write to these keyspaces takes it, or two tabs could mix their files, or index a row that is gone. */
export const withFileLock = <T>(write: () => Promise<T>) =>
  navigator.locks.request('varve-demo file', write) as Promise<T>
