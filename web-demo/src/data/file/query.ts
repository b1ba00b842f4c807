// One page of the visitor's file, read through the index.
import type { ReaderOf } from 'varve/query'
import type { DataDb } from '../shelf.ts'
import { textTerm } from './columns.ts'
import { CURRENT_FILE, type StoredFile, type StoredRow } from './keyspaces.ts'

export const PAGE_ROWS = 20
const LAST_CHARACTER = '\u{10ffff}'

export interface Filter {
  /** The file that it was chosen for. Any other starts unfiltered. */
  fileId?: string
  column: number
  startsWith: string
  from?: number
  to?: number
  reverse: boolean
  after?: string
}

export const NO_FILTER: Filter = { column: 0, startsWith: '', reverse: false }

export interface FilePage {
  file: StoredFile
  entries: [number, StoredRow][]
  next?: string
  matchCount: number
}

function boundsOf({ columns }: StoredFile, { column, startsWith, from, to }: Filter) {
  if (!columns[column].isNumeric) {
    const term = textTerm(startsWith)
    return { gte: [column, term], lt: [column, term + LAST_CHARACTER] } as const
  }
  if (from === undefined && to === undefined) return { prefix: [column] } as const
  return { gte: [column, from ?? -Number.MAX_VALUE], lte: [column, to ?? Number.MAX_VALUE] } as const
}

export async function readPage(read: ReaderOf<DataDb>, chosen: Filter): Promise<FilePage | undefined> {
  const file = await read.keyspace('file').get(CURRENT_FILE)
  if (!file) return undefined
  const filter = file.id === chosen.fileId ? chosen : NO_FILTER
  const bounds = boundsOf(file, filter)
  const index = read.keyspace('rows').index('cell')
  const { entries, next } = await index.page({
    ...bounds,
    reverse: filter.reverse,
    after: filter.after,
    limit: PAGE_ROWS,
  })
  return { file, entries, next, matchCount: await index.count(bounds) }
}
