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
  /** False while its rows are being written, or if the tab that wrote them was closed. */
  isComplete: boolean
}

/** The only key of `file`. */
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
