// The key of a plain record.
import type { KeyspaceCodec } from '../../../api/codec/keyspace-codec.ts'
import { invalid, isRecord, wrong } from '../../../base/checks.ts'
import { describeValue } from '../../../base/describe.ts'
import { type FileRecord, fieldOf, type Tally } from '../../records/index.ts'
import { listFields } from '../dump-format.ts'
import { keyFromText } from '../keys.ts'

/** How MongoDB's exports wrap an id. */
const ID_TAGS = ['$oid', '$uuid', '$numberInt', '$numberLong', '$numberDouble', '$numberDecimal', '$date']

function unwrapped(key: unknown, line: number, tally: Tally): unknown {
  const tags = isRecord(key) ? Object.keys(key) : []
  if (tags.length !== 1 || !ID_TAGS.includes(tags[0])) return key
  tally.add(`the key is what its ${describeValue(tags[0])} holds`, line)
  return unwrapped(fieldOf(key, tags[0]), line, tally)
}

export function keyInField({ value, line, name, origin }: FileRecord, field: string, tally: Tally): unknown {
  const key = unwrapped(fieldOf(value, field), line, tally)
  if (key === undefined) {
    const advice = name === undefined ? '' : ` Without --key, its name ${describeValue(name)} is the key.`
    throw invalid(`The record has no field ${describeValue(field)}. ${listFields(value)}${advice}`)
  }
  if (origin === 'row' && key === '') throw invalid(`The row has nothing in its key column ${describeValue(field)}.`)
  if (name !== undefined && !isRecord(key) && name !== String(key)) {
    tally.add("the record's name differs from its key, and was left out", line)
  }
  return key
}

/** `subject` says where the key comes from. */
export function keyFor(codec: KeyspaceCodec, key: unknown, subject: string): unknown {
  if (codec.keys.name === 'tuple') return key
  if (typeof key === 'string' && /\p{Cs}/u.test(key)) throw wrong('The key', 'well-formed text', key)
  if (typeof key === 'string' || Number.isFinite(key) || typeof key === 'bigint') return keyFromText(codec, String(key))
  throw wrong(subject, 'a string or a number', key)
}
