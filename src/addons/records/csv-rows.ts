// Papa Parse cuts the rows and the cells. This feeds it a stream, and keeps count of the lines.
import Papa from 'papaparse'
import { MAX_VALUE_BYTES } from '../../base/limits.ts'
import { atLine, BadInput } from './types.ts'

export interface Dialect {
  separator: string
  /** With `\n`, each row may end in `\r\n` too, or in the `\r\r\n` that Python's csv module leaves on Windows. */
  newline: '\n' | '\r'
  noQuotes?: boolean
}

export interface Row {
  cells: string[]
  line: number
  /** Empty where the text ends without one. */
  lineEnd: string
  hasBadQuote: boolean
  /** Where the next row starts: its offset in the text, and its line. */
  end: number
  nextLine: number
}

function countOf(text: string, character: string, start = 0, end = text.length): number {
  let count = 0
  for (let at = text.indexOf(character, start); at >= 0 && at < end; at = text.indexOf(character, at + 1)) count++
  return count
}

export function newlineOf(sample: string): Dialect['newline'] {
  const { meta } = Papa.parse(sample.replaceAll('\r\r\n', '\n'), { delimiter: ',', preview: 1 })
  return meta.linebreak === '\r' ? '\r' : '\n'
}

export function rowsIn(text: string, { separator, newline, noQuotes }: Dialect, firstLine = 1): Row[] {
  const rows: Row[] = []
  let start = 0
  let line = firstLine
  // Under `, ` a quoted cell after a bare comma is missed, and is cut where it holds the separator.
  const isCut = (cell: string) => cell.includes(`${separator[0]}"`) && countOf(cell, '"') === 1
  // Papa Parse drops one leading byte-order mark, and its offsets do not count it. This one is there to be dropped.
  Papa.parse<string[]>(`\ufeff${text}`, {
    delimiter: separator,
    newline,
    fastMode: noQuotes || undefined,
    step({ data: cells, errors, meta: { cursor: end } }) {
      if (end === start) return
      const lineEnd = text.endsWith('\r\n', end) ? '\r\n' : text[end - 1] === newline ? newline : ''
      const last = cells.length - 1
      // Rows are cut at \n, so a last cell without quotes still has the \r.
      if (cells[last].endsWith('\r') && text.endsWith(`${cells[last]}\n`, end)) {
        cells[last] = cells[last].replace(/\r\r?$/, '')
      }
      const nextLine = line + countOf(text, newline, start, end)
      const hasBadQuote = errors.length > 0 || (separator.length > 1 && !noQuotes && cells.some(isCut))
      rows.push({ cells, line, lineEnd, hasBadQuote, end, nextLine })
      start = end
      line = nextLine
    },
  })
  return rows
}

export async function* rowsOf(chunks: AsyncIterable<string>, dialect: Dialect): AsyncGenerator<Row[], void> {
  let text = ''
  let line = 1
  let heldLength = 0
  try {
    for await (const chunk of chunks) {
      text += chunk
      // A long row is parsed anew with each try, so the tries must thin out.
      if (text.length < 2 * heldLength) continue
      // The last row may go on in the next chunk.
      const rows = rowsIn(text, dialect, line).slice(0, -1)
      text = text.slice(rows.at(-1)?.end)
      line = rows.at(-1)?.nextLine ?? line
      heldLength = text.length
      yield rows
      if (heldLength > MAX_VALUE_BYTES)
        throw new BadInput('The row does not end. A quote may be open.', line, 'noQuotes')
    }
  } catch (error) {
    throw atLine(error, line + countOf(text, dialect.newline))
  }
  yield rowsIn(text, dialect, line)
}
