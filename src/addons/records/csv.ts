// A table's rows as records. The header names the fields, and each cell stays text.
import { describeValue } from '../../base/describe.ts'
import { setProperty } from '../../base/kinds.ts'
import { type CsvLayout, isFilled, SEPARATOR_LINE, widthOf } from './csv-layout.ts'
import { type Row, rowsOf } from './csv-rows.ts'
import { Tally } from './fields.ts'
import { BadInput, type FileRecord, type Remarks } from './types.ts'

const TOTAL = /^\s*((grand |sub)?totals?|sum):?\s*$/i

class Table {
  readonly #header: Row
  readonly #width: number
  readonly #separator: string
  /** The header has a space after each separator, though some rows lack it. */
  readonly #isSpaced: boolean
  readonly #tally: Tally
  /** As the header has them, and as the records get them. */
  readonly #given: string[]
  readonly names: string[] = []

  constructor(header: Row, separator: string, tally: Tally) {
    this.#separator = separator
    this.#header = header
    this.#width = widthOf(header)
    this.#isSpaced = this.#width > 1 && header.cells.slice(1, this.#width).every((cell) => cell.startsWith(' '))
    this.#tally = tally
    this.#given = header.cells.map((cell) => cell.trim())
    if (separator.length > 1 || this.#isSpaced)
      tally.add('here and below, the space after each separator was left out', header.line)
    const taken = new Set(this.#given)
    for (const [i, given] of this.#given.entries()) {
      let name = given
      if (!given || this.#given.indexOf(given) < i) {
        const stem = given || `column ${i + 1}`
        name = stem
        for (let n = 2; taken.has(name); n++) name = `${stem} (${n})`
        taken.add(name)
        if (given) tally.add(`a repeated column is stored as ${describeValue(name)}`, header.line)
      }
      this.names.push(name)
    }
    if (this.#given.some((name) => /^-?[\d.,]+$/.test(name))) {
      tally.add('it was read as the header, though it has numbers', header.line)
    } else if (this.#width === 1) tally.add('it was read as the header of a table with one column', header.line)
  }

  /** Undefined for a row that is no record. */
  recordOf(row: Row): Record<string, string> | undefined {
    const { cells, line, lineEnd } = row
    if (this.#given.every((name, i) => name === (cells[i] ?? '').trim())) {
      return void this.#tally.add('the header is repeated, and was left out', line)
    }
    if (cells.length === 1 && this.#width > 1 && cells[0].startsWith('#')) {
      return void this.#tally.add('a comment was left out', line)
    }
    this.#checkWidth(row)
    if (TOTAL.test(cells[0])) this.#tally.add('the row looks like a total, and is stored as a record', line)
    const record = {}
    for (let i = 0; i < this.names.length; i++) {
      let cell = cells[i] ?? ''
      if (this.#isSpaced && i > 0) cell = cell.replace(/^ /, '')
      if (!this.#given[i]) {
        if (!isFilled(cell)) continue
        this.#tally.add(`a cell without a column name is stored as ${describeValue(this.names[i])}`, line)
      }
      // A tool that changes a file's line ends changes those in its cells too.
      if (lineEnd !== '\n' && cell.includes(lineEnd || '\r\n') && this.#header.lineEnd !== '\n') {
        cell = cell.replaceAll(lineEnd || '\r\n', '\n')
        this.#tally.add('a line break in a cell is stored as \\n', line)
      }
      setProperty(record, this.names[i], cell)
    }
    return record
  }

  #checkWidth(row: Row): void {
    const { cells, line, lineEnd } = row
    const isLong = widthOf(row) > this.names.length
    if (!isLong && cells.length >= this.#width) return
    const count = `${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}`
    const misfit = `The row has ${count}, and the header on line ${this.#header.line} has ${this.#width}.`
    if (isLong) throw new BadInput(`${misfit} A cell that holds the separator needs quotes.`, line, 'separator')
    if (this.#separator.length > 1) throw new BadInput(`${misfit} A separator may lack its space.`, line, 'separator')
    if (!lineEnd) throw new BadInput(`${misfit} The file may be cut short.`, line)
    if (cells.length === 1) throw new BadInput(`${misfit} If ${describeValue(cells[0])} is a note, remove it.`, line)
    this.#tally.add('the row is shorter than the header, and its last fields are stored empty', line)
  }
}

export async function* csvRecords(
  text: AsyncIterable<string>,
  layout: CsvLayout,
  { notes }: Remarks,
): AsyncGenerator<FileRecord, void> {
  const tally = new Tally()
  let table: Table | undefined
  for await (const rows of rowsOf(text, layout)) {
    for (const row of rows) {
      const { cells, line } = row
      if (row.hasBadQuote) {
        const rule = 'A cell that starts with a quote must end with one, and a quote inside it is doubled.'
        throw new BadInput(`A quote is out of place. ${rule}`, line, 'noQuotes')
      }
      // DOS ends a file with \x1a.
      if (!cells.some(isFilled) || (cells.length === 1 && cells[0] === '\x1a')) continue
      if (table) {
        const value = table.recordOf(row)
        if (value) yield { value, line, columns: table.names, origin: 'row' }
      } else if (line >= layout.headerLine) table = new Table(row, layout.separator, tally)
      else if (!SEPARATOR_LINE.test(`${cells.join(layout.separator)}\n`)) {
        tally.add(`text above the header on line ${layout.headerLine} was left out`, line)
      }
    }
  }
  if (!table) throw new BadInput('The table has no header.')
  notes.push(...tally.notes())
}
