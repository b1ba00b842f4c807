import { invalid } from '../../../base/checks.ts'
import { messageOf, VarveError } from '../../../base/errors.ts'
import { choiceOf } from '../arguments.ts'
import type { Command, Report } from '../command.ts'
import { DEFAULT_FORMAT, encodingFlags, formatOf, KEYSPACE_FLAG } from '../database.ts'
import { checkTextEncoding, openInput, textOf } from '../load/input.ts'
import { Loader } from '../load/loader.ts'
import { MalformedJson } from '../load/parse-json.ts'
import { Splitter } from '../load/splitter.ts'
import { counted } from '../text.ts'

const BIG_NUMBER_FATES = { bigint: 'stored as bigint', string: 'stored as text', round: 'rounded' }

/** These are about the input at some line. Others are about the database. */
const INPUT_CODES = ['VARVE_INVALID_ARGUMENT', 'VARVE_TOO_LARGE']

export const load: Command = {
  operands: ['DB', '[FILE]'],
  summary: 'Add a dump, or a file of JSON objects',
  details: `Reads FILE or standard input, and creates DB if there is none. A key that is there already is replaced.
With --key, the input has one JSON object per line, or one array of them, and each object is a value.
It may be in UTF-8 or UTF-16, and gzipped. Loading stops at the first bad record, and keeps those before it.`,
  flags: {
    key: { value: 'FIELD', help: 'The field that holds the key. A dot leads into an object: user.id' },
    ...KEYSPACE_FLAG,
    ...encodingFlags(DEFAULT_FORMAT),
    encoding: { value: 'NAME', help: 'Of a file without a byte-order mark, such as windows-1252 (default utf-8)' },
    'big-numbers': { value: 'HOW', help: 'For numbers that a double cannot hold: bigint (default), string or round' },
  },
  async run({ operands: [location, path], flags, long }) {
    const bigNumbers = choiceOf(flags, 'big-numbers', ['bigint', 'string', 'round']) ?? 'bigint'
    const loader = new Loader({ location, format: formatOf(flags), keyField: flags.key, bigNumbers })
    checkTextEncoding(flags.encoding)
    const input = await openInput(path, long)
    const splitter = new Splitter()
    try {
      for await (const chunk of textOf(input, flags.encoding)) {
        for (const record of splitter.feed(chunk)) await loader.take(record)
      }
      splitter.end()
      await loader.finish()
    } catch (error) {
      const [stopped] = await Promise.allSettled([loader.stop()])
      const explained = explain(error, splitter.line, loader)
      if (stopped.status === 'rejected') explained.message += ` Closing failed too: ${messageOf(stopped.reason)}`
      throw explained
    }
    return reportOn(loader, BIG_NUMBER_FATES[bigNumbers])
  },
}

function explain(error: unknown, line: number, loader: Loader): Error {
  if (error instanceof MalformedJson) return explain(invalid(error.message), line + error.linesDown, loader)
  if (!(error instanceof VarveError)) return error as Error
  const { loaded, isOpening } = loader
  const place = INPUT_CODES.includes(error.code) && !isOpening ? `Line ${line}: ` : ''
  const outcome =
    loaded === 0 ? 'Nothing was loaded.' : `Loaded the first ${counted(loaded, 'record')}, and none after.`
  return new VarveError(error.code, `${place}${error.message} ${outcome}`)
}

function reportOn({ loaded, replaced, bigNumbers }: Loader, bigNumberFate: string): Report {
  const lines = [`Loaded ${counted(loaded, 'record')}.`]
  if (replaced > 0) lines.push(`${counted(replaced, 'record')} replaced an earlier one with the same key.`)
  if (bigNumbers > 0) lines.push(`${counted(bigNumbers, 'number')} did not fit a double: ${bigNumberFate}.`)
  return { text: lines.join('\n'), json: { loaded, replaced, bigNumbers } }
}
