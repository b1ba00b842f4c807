// One page of the visitor's file: in the file's order, or through the index of a column.
import type { ReaderOf } from 'varve/query'
import type { DataDb } from '../shelf.ts'
import { type Column, type FileRow, textTerm } from './columns.ts'
import { CURRENT_FILE, type StoredFile } from './keyspaces.ts'

const PAGE_ROWS = 20
const LAST_CHARACTER = '\u{10ffff}'

export interface Filter {
  /** The file that it was chosen for. Any other starts unfiltered. */
  fileId?: string
  /** -1 for none. */
  column: number
  startsWith: string
  from?: number
  to?: number
  reverse: boolean
  after?: string
}

export interface FilePage {
  file: StoredFile
  /** Undefined until a column is chosen, and its index is ready. */
  sortedBy?: Column
  entries: [number, FileRow][]
  next?: string
  matchCount: number
}

function boundsOf({ isNumeric }: Column, { column, startsWith, from, to }: Filter) {
  if (!isNumeric) {
    const term = textTerm(startsWith)
    return { gte: [column, term], lt: [column, term + LAST_CHARACTER] } as const
  }
  if (from === undefined && to === undefined) return { prefix: [column] } as const
  return { gte: [column, from ?? -Number.MAX_VALUE], lte: [column, to ?? Number.MAX_VALUE] } as const
}

export async function readPage(read: ReaderOf<DataDb>, filter: Filter): Promise<FilePage | undefined> {
  const file = await read.keyspace('file').get(CURRENT_FILE)
  if (!file) return undefined
  const rows = read.keyspace('rows')
  const { reverse, after } = file.id === filter.fileId ? filter : { reverse: false, after: undefined }
  const paging = { reverse, after, limit: PAGE_ROWS }
  const chosen = file.id === filter.fileId ? file.columns[filter.column] : undefined
  if (!chosen?.isIndexed) {
    const { entries, next } = await rows.page(paging)
    // A token of this order would be of no use to the index that is on its way.
    return { file, entries, next: chosen ? undefined : next, matchCount: await rows.count() }
  }
  const bounds = boundsOf(chosen, filter)
  const index = read.keyspace('cells').index('term')
  const { entries: cells, next } = await index.page({ ...bounds, ...paging })
  const numbers = cells.map(([[, number]]) => number)
  const entries = (await rows.getMany(numbers)).map((row, i): [number, FileRow] => [numbers[i], row as FileRow])
  return { file, sortedBy: chosen, entries, next, matchCount: await index.count(bounds) }
}
