// A file's records as a table: its columns, the text of a cell, and a cell's key in the index.

export const MAX_COLUMNS = 32
/** An index key is limited, and nobody types more. */
export const MAX_TERM_LENGTH = 100

/** Without leading zeros, which mark a code. */
const DECIMAL = /^ *-?((0|[1-9]\d{0,14})(\.\d+)?|\.\d+)(e[+-]?\d{1,2})? *$/i
/** How spreadsheets, R, pandas and databases write that a number is missing. */
const MISSING = /^ *(|-|NA|#?N\/A|NaN|null|\\N) *$/i

export interface Column {
  name: string
  /** Each of its cells is a number or missing, so it sorts by size. The stored cell is still what the file had. */
  isNumeric: boolean
  isIndexed?: boolean
}

export type Term = number | string

export interface FileRow {
  record: Readonly<Record<string, unknown>>
  /** In an object that is keyed by id. */
  name?: string
}

const isObject = (value: unknown): value is FileRow['record'] =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** By column name. A nested field is `outer.inner`. */
export function cellsOf({ record, name }: FileRow): Map<string, unknown> {
  const cells = new Map<string, unknown>(name === undefined ? [] : [['(key)', name]])
  function add(fields: FileRow['record'], prefix: string): void {
    for (const [field, value] of Object.entries(fields)) {
      if (isObject(value)) add(value, `${prefix}${field}.`)
      else cells.set(prefix + field, value)
    }
  }
  add(record, '')
  return cells
}

/** JSON.stringify would refuse a bigint, and write NaN as null. */
function jsonOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(jsonOf).join()}]`
  if (!isObject(value)) return typeof value === 'string' ? JSON.stringify(value) : String(value)
  return `{${Object.entries(value).map(([field, inner]) => `${JSON.stringify(field)}:${jsonOf(inner)}`)}}`
}

export const cellText = (cell: unknown): string =>
  typeof cell === 'string' ? cell : cell === undefined ? '' : jsonOf(cell)

const isNumber = (cell: unknown): boolean => Number.isFinite(cell) || (typeof cell === 'string' && DECIMAL.test(cell))

const isNumberOrMissing = (cell: unknown): boolean => isNumber(cell) || MISSING.test(cellText(cell))

/** Text is found in any case, with its accents composed or apart. */
export function textTerm(text: string): string {
  return text
    .slice(0, 2 * MAX_TERM_LENGTH)
    .trim()
    .normalize()
    .toLowerCase()
    .replaceAll('ς', 'σ')
    .replace(/\p{Cs}/gu, '\ufffd')
}

/** A missing number is `''`, which sorts after every number. */
export function termOf({ isNumeric }: Column, cell: unknown): Term {
  if (isNumeric) return isNumber(cell) ? Number(cell) : ''
  return textTerm(cellText(cell ?? ''))
}

/** Finds the first columns, and which of them hold numbers. */
export class ColumnSurvey {
  readonly #columns = new Map<string, Column>()
  hasMore = false

  get columns(): Column[] {
    return [...this.#columns.values()]
  }

  /** `header` gives the order of a table's columns. */
  add(row: FileRow, header?: readonly string[]): void {
    const cells = cellsOf(row)
    for (const name of header ?? cells.keys()) {
      if (!cells.has(name)) continue
      if (!this.#columns.has(name) && this.#columns.size < MAX_COLUMNS)
        this.#columns.set(name, { name, isNumeric: true })
      const column = this.#columns.get(name)
      if (column) column.isNumeric &&= isNumberOrMissing(cells.get(name))
      else this.hasMore = true
    }
  }
}
