// A dump is JSON Lines. Keys, values and operands are in the form of tagged-json.ts.
//
//   {"varveDump":2,"keyspaces":[{"name":"","keyEncoding":"utf8","valueEncoding":"structured"}]}
//   {"keyspace":"hits","key":"/","value":1,"operands":[2],"expiresAt":1900000000000}     all but "key" are optional
//   {"varveDump":"end"}                                                                  tells a whole dump from a part
//
// A line outside a dump, as `scan --json` prints it, has version 1 unless its own "dumpVersion" says otherwise.
import { expiryOf } from '../../api/arguments/call-options.ts'
import { checkCount, checkFields, type Fields, invalid, wrong } from '../../base/checks.ts'
import { NEVER } from '../../base/entry.ts'
import { failure } from '../../base/errors.ts'
import type { LiveEntry } from '../inspect/index.ts'
import { listNames } from '../records/index.ts'
import type { Format } from './database.ts'
import { definedOnly, fromTagged, needsVersion2, toJson } from './tagged-json.ts'

export interface DumpEntry extends LiveEntry {
  keyspace?: string
}

const VERSION = 2
const ENTRY_FIELDS = ['keyspace', 'key', 'value', 'operands', 'expiresAt', 'dumpVersion']
const FORMAT_FIELDS = ['name', 'keyEncoding', 'valueEncoding', 'operator', 'operandEncoding']

export const END_LINE = toJson({ varveDump: 'end' })

/** `version` is the database's own. */
export function headerLine(keyspaces: Format[], version: number): string {
  return toJson({ varveDump: VERSION, ...(version > 0 && { version }), keyspaces })
}

export function databaseVersionIn({ version }: Fields): number | undefined {
  return version === undefined ? version : checkCount(version, '"version"', 0, Number.MAX_SAFE_INTEGER)
}

export const entryLine = (entry: DumpEntry): string => toJson(definedOnly(entry))

export function loneEntryLine(entry: DumpEntry): string {
  const line = entryLine(entry)
  return needsVersion2(line) ? `${line.slice(0, -1)},"dumpVersion":${VERSION}}` : line
}

function checkVersion(version: unknown): number {
  if (typeof version !== 'number') throw wrong('"dumpVersion"', 'a number', version)
  if (version === 1 || version === VERSION) return version
  throw failure('NEWER_FORMAT', `The dump has the format ${version}. Upgrade Varve.`)
}

export const isHeader = (record: Fields): boolean => typeof record.varveDump === 'number'
export const isEnd = (record: Fields): boolean => record.varveDump === 'end'

export function readHeader({ varveDump, keyspaces }: Fields): Format[] {
  checkVersion(varveDump)
  if (!Array.isArray(keyspaces)) throw wrong('"keyspaces"', 'an array', keyspaces)
  return keyspaces.map((given) => {
    const format = checkFields(given, 'keyspace field', FORMAT_FIELDS)
    if ('name' in format && Object.values(format).every((field) => typeof field === 'string')) return format as Format
    throw invalid('Each of "keyspaces" must have a name, and nothing but strings.')
  })
}

export function readEntry(record: Fields, dumpVersion: number): DumpEntry {
  const names = Object.keys(record)
  const { keyspace, key, value, operands, expiresAt } = record
  if (key === undefined || !names.every((name) => ENTRY_FIELDS.includes(name))) throw lacksKey(record)
  if (keyspace !== undefined && typeof keyspace !== 'string') throw wrong('"keyspace"', 'a string', keyspace)
  if (operands !== undefined && !Array.isArray(operands)) throw wrong('"operands"', 'an array', operands)
  const version = checkVersion(record.dumpVersion ?? dumpVersion)
  const read = (parsed: unknown) => fromTagged(parsed, version)
  const entry = { keyspace, key: read(key), value: read(value), operands: operands?.map(read) }
  if (entry.value === undefined && !operands?.length) throw invalid('The entry has no "value".')
  const expiry = expiryOf({ expiresAt }, Date)
  return expiry === NEVER ? entry : { ...entry, expiresAt: expiry }
}

export const listFields = (record: Fields): string => `Its fields: ${listNames(Object.keys(record))}.`

export function lacksKey(record: Fields): Error {
  const advice = 'Give --numbered, or name the field that holds the key with --key FIELD.'
  return invalid(`This is not a line of a dump. ${advice} ${listFields(record)}`)
}
