// Reads the records of a JSON, JSON Lines or CSV file as a stream. The command and the demo page share it. It is no
// entry of the package, so its CSV parser reaches no program that imports Varve.
import { csvRecords } from './csv.ts'
import { findCsvLayout, sampleOf } from './csv-layout.ts'
import { jsonRecords } from './json.ts'
import { findJsonLayout } from './json-layout.ts'
import { textOf } from './text.ts'
import type { FileRecord, ReadOptions, Remarks, Source } from './types.ts'

export { fieldOf, listNames, Tally } from './fields.ts'
export { parseJson } from './parse-json.ts'
export * from './types.ts'

const JSON_NAME = /\.(\w*json|jsonl)(\.gz)?$/i
const TABLE_NAME = /\.(csv|tsv)(\.gz)?$/i
/** JSON below a stray line is no table. In a table's cell, its quotes would be doubled. */
const JSON_LINE = /^[ \t[]*\{\s*"[^"]+"\s*:/m

/** The records can be read once. A fault in the file is a `BadInput`. */
export function readRecords(source: Source, options: ReadOptions = {}): AsyncIterable<FileRecord> & Remarks {
  const text = (isLast: boolean) => textOf(source, isLast, options.encoding)
  const { name = '' } = source
  async function* read(): AsyncGenerator<FileRecord, void> {
    const layout = await findJsonLayout(text(false), options)
    if (!('notJson' in layout)) return yield* jsonRecords(text(true), layout.path, options, reading)
    const sample = await sampleOf(text(false))
    const seemsJson = JSON_NAME.test(name) || layout.opensArray || JSON_LINE.test(sample)
    if (seemsJson && !TABLE_NAME.test(name) && options.separator === undefined) throw layout.notJson
    yield* csvRecords(text(true), findCsvLayout(sample, options), reading)
  }
  const reading = { notes: [], bigNumbers: 0, [Symbol.asyncIterator]: read }
  return reading
}
