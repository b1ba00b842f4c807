// Finds a table's separator and its header, from the start of its text.
import { KIB } from '../../base/limits.ts'
import { type Dialect, newlineOf, type Row, rowsIn } from './csv-rows.ts'
import { atLine, BadInput, type ReadOptions } from './types.ts'

/** Of two that fit equally well, the earlier wins, since it is the less likely to be part of a cell. */
const SEPARATORS = ['\t', '; ', ';', ', ', ',', '|']
const SAMPLE_CHARACTERS = 256 * KIB
const KEY_SEARCH_ROWS = 20

/** Excel's way to name the separator. */
export const SEPARATOR_LINE = /^"?sep=(.)"?[\r\n]/i

export interface CsvLayout extends Dialect {
  headerLine: number
}

interface Guess extends CsvLayout {
  /** Compared in order: the higher, the better the guess. */
  merits: number[]
}

export const isFilled = (cell: string): boolean => cell.trim() !== ''

/** Without the empty cells at its end, with which a spreadsheet pads a row. */
export const widthOf = ({ cells }: Row): number => cells.findLastIndex(isFilled) + 1

export async function sampleOf(text: AsyncIterable<string>): Promise<string> {
  let sample = ''
  try {
    for await (const chunk of text) {
      sample += chunk
      if (sample.length >= SAMPLE_CHARACTERS) break
    }
  } catch (error) {
    throw atLine(error, sample.split(/\r\n?|\n/).length)
  }
  return sample.slice(0, SAMPLE_CHARACTERS)
}

/** The width of the table: that of the widest among the rows with the most usual number of cells. */
function usualWidth(rows: Row[]): number {
  const groups = new Map<number, { count: number; width: number }>()
  for (const row of rows.filter(({ cells }) => cells.length > 1)) {
    const { count = 0, width = 0 } = groups.get(row.cells.length) ?? {}
    groups.set(row.cells.length, { count: count + 1, width: Math.max(width, widthOf(row)) })
  }
  return [...groups.values()].sort((a, b) => b.count - a.count || b.width - a.width)[0]?.width ?? 1
}

/**
 * A title is much narrower than the table, or is narrower and set off by an empty row or a `#`. A row that names groups
 * of columns is one too: half of it is empty, though not its start, which pandas leaves empty in a true header.
 */
function isTitle(row: Row, next: Row | undefined, tableWidth: number): boolean {
  const width = widthOf(row)
  const isSparse = isFilled(row.cells[0]) && 2 * row.cells.filter(isFilled).length <= tableWidth
  if (isSparse && next?.cells.filter(isFilled).length === tableWidth) return true
  if (width >= tableWidth || !next) return false
  return 2 * width <= tableWidth || next.line > row.nextLine || row.cells[0].startsWith('#')
}

function guess(sample: string, dialect: Dialect, { keyField, headerLine }: ReadOptions): Guess {
  const firstLine = headerLine ?? (SEPARATOR_LINE.test(sample) ? 2 : 1)
  const rows = rowsIn(sample, dialect).filter((row) => row.line >= firstLine && widthOf(row) > 0)
  if (rows.length === 0) return { ...dialect, headerLine: firstLine, merits: [0, 0, 0] }
  const tableWidth = usualWidth(rows)
  const hasKey = ({ cells }: Row) => cells.some((cell) => cell.trim() === keyField)
  let at = headerLine ? 0 : rows.findIndex((row, i) => !isTitle(row, rows[i + 1], tableWidth))
  // In a list of single cells, a few that hold a separator do not make a table.
  const wideCount = rows.slice(at).filter(({ cells }) => cells.length > 1).length
  if (wideCount < 2 || 2 * wideCount <= rows.length - at) at = 0
  if (!headerLine && !hasKey(rows[at])) {
    const keyAt = rows.slice(0, KEY_SEARCH_ROWS).findIndex(hasKey)
    if (keyAt >= 0) at = keyAt
  }
  const { cells, line } = rows[at]
  const fitting = rows.slice(at).filter((row) => row.cells.length === cells.length && !row.hasBadQuote)
  const merits = cells.length > 1 ? [fitting.length, cells.length] : [0, Number(dialect.separator === ',')]
  // A space belongs to the separator only if every row has it.
  if (dialect.separator.length > 1 && fitting.length < rows.length - at - Number(sample.length === SAMPLE_CHARACTERS)) {
    return { ...dialect, headerLine: line, merits: [0, 0, -1] }
  }
  return { ...dialect, headerLine: line, merits: [Number(hasKey(rows[at])), ...merits] }
}

export function findCsvLayout(sample: string, options: ReadOptions): CsvLayout {
  if (!isFilled(sample)) throw new BadInput('The input is empty.')
  if (sample.split(/[\r\n]/, 1)[0].includes('\0')) throw new BadInput('The file is not text in UTF-8 or UTF-16.')
  if (/^\s*<(\?xml|!doctype|html)/i.test(sample)) throw new BadInput('The file is XML or HTML, not JSON or CSV.')
  const named = options.separator ?? SEPARATOR_LINE.exec(sample)?.[1]
  const newline = newlineOf(sample)
  const guesses = (named ? [named] : SEPARATORS).map((separator) =>
    guess(sample, { separator, newline, noQuotes: options.noQuotes }, options),
  )
  return guesses.sort((a, b) => b.merits.map((merit, i) => merit - a.merits[i]).find(Boolean) ?? 0)[0]
}
