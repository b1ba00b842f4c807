import { describeValue } from '../../../base/describe.ts'
import { messageOf, VarveError } from '../../../base/errors.ts'
import { BadInput, type ReadOptions, type Remarks, readRecords } from '../../records/index.ts'
import { choiceOf, countOf } from '../arguments.ts'
import { type Command, type Invocation, type Report, UsageError } from '../command.ts'
import { DEFAULT_FORMAT, encodingFlags, formatOf, KEYSPACE_FLAG } from '../database.ts'
import { checkTextEncoding, openInput } from '../load/input.ts'
import { Loader } from '../load/loader.ts'
import { counted } from '../text.ts'

const BIG_NUMBER_FATES: Record<string, string> = {
  bigint: 'stored as bigint',
  string: 'stored as text',
  round: 'rounded',
}

/** These are about the input at some line. Others are about the database. */
const INPUT_CODES = ['VARVE_INVALID_ARGUMENT', 'VARVE_TOO_LARGE']

export const load: Command = {
  operands: ['DB', '[FILE]'],
  summary: 'Add a dump, or the records of a JSON or CSV file',
  details: `Reads FILE or standard input, and creates DB if there is none. A key that is there already is replaced.
It takes JSON, JSON Lines and CSV, in UTF-8 or UTF-16, gzipped or not. Each object or row is a value, and cells stay text.
A FILE with a bad record loads nothing. Standard input stops at the first bad record, and keeps those before it.`,
  flags: {
    key: { value: 'FIELD', help: 'The field or column that holds the key. A dot leads into an object: user.id' },
    numbered: { help: 'Use the keys 1, 2, 3 and so on' },
    ...KEYSPACE_FLAG,
    ...encodingFlags(DEFAULT_FORMAT),
    encoding: { value: 'NAME', help: 'Of a file without a byte-order mark, such as windows-1252 (default utf-8)' },
    records: { value: 'FIELD', help: 'JSON: the field that holds the records, where there are several lists' },
    'big-numbers': {
      value: 'HOW',
      help: 'JSON: for numbers that a double cannot hold: bigint (default), string or round',
    },
    separator: { value: 'CHARACTER', help: 'CSV: what parts the cells, or "tab" (default: found from the file)' },
    header: { value: 'LINE', help: 'CSV: the line of the header (default: found from the file)' },
    'no-quotes': { help: 'CSV: a quote is a character like any other' },
  },
  async run({ operands: [location, path], flags, long }) {
    const isNumbered = flags.numbered !== undefined
    if (isNumbered && flags.key !== undefined) throw new UsageError('Give --key or --numbered, not both.')
    const options = readOptionsOf(flags)
    const loader = new Loader({ location, format: formatOf(flags), keyField: flags.key, isNumbered })
    const input = await openInput(path, long, 2)
    try {
      if (input.isFile) await loader.check(readRecords(input, options))
      const records = readRecords(input, options)
      await loader.load(records)
      return reportOn(loader, records, BIG_NUMBER_FATES[options.bigNumbers ?? 'bigint'])
    } catch (error) {
      const [stopped] = await Promise.allSettled([loader.stop()])
      const explained = explain(error, loader)
      if (stopped.status === 'rejected') explained.message += ` Closing failed too: ${messageOf(stopped.reason)}`
      throw explained
    } finally {
      await input.close()
    }
  },
}

function readOptionsOf(flags: Invocation['flags']): ReadOptions {
  const { key: keyField, records, encoding } = flags
  checkTextEncoding(encoding)
  const separator = flags.separator?.replace(/^(tab|\\t)$/, '\t')
  if (separator !== undefined && !/^[^"\r\n\ufeff]$/.test(separator)) {
    throw new UsageError(
      `--separator must be "tab" or one character that is no quote, not ${describeValue(separator)}.`,
    )
  }
  return {
    keyField,
    recordFields: keyField === undefined && flags.numbered === undefined ? ['varveDump', 'key'] : ['varveDump'],
    records,
    encoding,
    bigNumbers: choiceOf(flags, 'big-numbers', ['bigint', 'string', 'round']),
    separator,
    headerLine: countOf(flags, 'header', 1),
    noQuotes: flags['no-quotes'] !== undefined,
  }
}

function adviceOn({ remedy, choices }: BadInput): string {
  if (remedy === 'bigNumbers') {
    return ` --big-numbers string keeps it as text${choices.includes('round') ? ', and --big-numbers round accepts that' : ''}.`
  }
  if (remedy === 'encoding') return ' Name its encoding, as in --encoding windows-1252.'
  if (remedy === 'records') return ' Choose one with --records FIELD.'
  if (remedy === 'separator') return ' If the separator or the header is another, give --separator or --header.'
  return remedy === 'noQuotes' ? ' If quotes mean nothing in this file, give --no-quotes.' : ''
}

function explain(error: unknown, loader: Loader): Error {
  if (!(error instanceof VarveError)) return error as Error
  const { loaded } = loader
  const [line, advice] = error instanceof BadInput ? [error.line, adviceOn(error)] : [loader.line, '']
  const place = line !== undefined && INPUT_CODES.includes(error.code) ? `Line ${line}: ` : ''
  const outcome =
    loaded === 0 ? 'Nothing was loaded.' : `Loaded the first ${counted(loaded, 'record')}, and none after.`
  return new VarveError(error.code, `${place}${error.message}${advice} ${outcome}`)
}

function reportOn({ loaded, replaced, tally }: Loader, remarks: Remarks, bigNumberFate: string): Report {
  const { bigNumbers } = remarks
  const notes = [...remarks.notes, ...tally.notes()]
  const lines = [`Loaded ${counted(loaded, 'record')}.`]
  if (replaced > 0) lines.push(`${counted(replaced, 'record')} replaced an earlier one with the same key.`)
  if (bigNumbers > 0) lines.push(`${counted(bigNumbers, 'number')} did not fit a double: ${bigNumberFate}.`)
  return {
    text: [...lines, ...notes].join('\n'),
    json: { loaded, replaced, bigNumbers, ...(notes.length > 0 && { notes }) },
  }
}
