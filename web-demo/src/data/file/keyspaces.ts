import { collection, typed } from 'varve/query'
import type { Column, FileRow } from './columns.ts'

export interface StoredRow extends FileRow {
  /** `[column number, term]` for each column, so that one index serves any file. */
  terms: [number, number | string][]
}

export interface StoredFile {
  /** Tells a file from the next one of the same name. */
  id: string
  name: string
  columns: Column[]
}

/** The only key of `file`. It is written after the last row, so that half a file is never shown. */
export const CURRENT_FILE = 'current'

export const FILE_KEYSPACES = {
  file: collection({ schema: typed<StoredFile>() }),
  rows: collection({
    keyEncoding: 'tuple',
    primaryKey: typed<number>(),
    schema: typed<StoredRow>(),
    indexes: { cell: { keys: 'terms' } },
  }),
}
