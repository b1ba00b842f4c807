// A dump is JSON Lines. Keys, values and operands are in the form of tagged-json.ts.
//
//   {"varveDump":1,"keyspaces":[{"name":"","keyEncoding":"utf8","valueEncoding":"structured"}]}
//   {"keyspace":"hits","key":"/","value":1,"operands":[2],"expiresAt":1900000000000}     all but "key" are optional
//   {"varveDump":"end"}                                                                  tells a whole dump from a part
import { expiryOf } from '../../api/arguments/call-options.ts'
import { checkFields, type Fields, invalid, isRecord, wrong } from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'
import { NEVER } from '../../base/entry.ts'
import { failure } from '../../base/errors.ts'
import type { LiveEntry } from '../inspect/index.ts'
import type { Format } from './database.ts'
import { definedOnly, fromTagged, toJson } from './tagged-json.ts'

export interface DumpEntry extends LiveEntry {
  keyspace?: string
}

const VERSION = 1
const ENTRY_FIELDS = ['keyspace', 'key', 'value', 'operands', 'expiresAt']
const FORMAT_FIELDS = ['name', 'keyEncoding', 'valueEncoding', 'operator', 'operandEncoding']

export const END_LINE = toJson({ varveDump: 'end' })

export const headerLine = (keyspaces: Format[]): string => toJson({ varveDump: VERSION, keyspaces })

export const entryLine = (entry: DumpEntry): string => toJson(definedOnly(entry))

export const isHeader = (record: Fields): boolean => typeof record.varveDump === 'number'
export const isEnd = (record: Fields): boolean => record.varveDump === 'end'

export function readHeader({ varveDump, keyspaces }: Fields): Format[] {
  if (varveDump !== VERSION) throw failure('NEWER_FORMAT', `The dump has the format ${varveDump}. Upgrade Varve.`)
  if (!Array.isArray(keyspaces)) throw wrong('"keyspaces"', 'an array', keyspaces)
  return keyspaces.map((given) => {
    const format = checkFields(given, 'keyspace field', FORMAT_FIELDS)
    if ('name' in format && Object.values(format).every((field) => typeof field === 'string')) return format as Format
    throw invalid('Each of "keyspaces" must have a name, and nothing but strings.')
  })
}

export function readEntry(record: Fields): DumpEntry {
  const names = Object.keys(record)
  const { keyspace, key, value, operands, expiresAt } = record
  if (key === undefined || !names.every((name) => ENTRY_FIELDS.includes(name))) {
    throw invalid(
      `This is not a line of a dump. Name the field that holds the key with --key FIELD. ${listFields(record)}`,
    )
  }
  if (keyspace !== undefined && typeof keyspace !== 'string') throw wrong('"keyspace"', 'a string', keyspace)
  if (operands !== undefined && !Array.isArray(operands)) throw wrong('"operands"', 'an array', operands)
  const entry = { keyspace, key: fromTagged(key), value: fromTagged(value), operands: operands?.map(fromTagged) }
  if (entry.value === undefined && !operands?.length) throw invalid('The entry has no "value".')
  const expiry = expiryOf({ expiresAt }, Date)
  return expiry === NEVER ? entry : { ...entry, expiresAt: expiry }
}

export function listFields(record: unknown): string {
  const names = isRecord(record) ? Object.keys(record) : []
  const shown = [...names.slice(0, 12).map(describeValue), ...(names.length > 12 ? ['…'] : [])]
  return `Its fields: ${shown.join(', ') || 'none'}.`
}
