// Keys and ranges as they are typed on a command line.
import { BOUNDS } from '../../api/arguments/bounds.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import type { Range } from '../../api/types.ts'
import { describeValue } from '../../base/describe.ts'
import { messageOf } from '../../base/errors.ts'
import { parseJson } from '../records/index.ts'
import { countOf } from './arguments.ts'
import { type Flag, type Invocation, UsageError } from './command.ts'
import { fromTagged } from './tagged-json.ts'

export const HEX_FLAG: Record<string, Flag> = { hex: { help: 'Keys are given as their encoded bytes, in hexadecimal' } }

export const KEY_HELP = `A key is typed as text. A tuple key is typed as JSON: '["user",1]'.`

export const RANGE_FLAGS: Record<string, Flag> = {
  prefix: { value: 'KEY', short: 'p', help: 'Keys that start with this' },
  gt: { value: 'KEY', help: 'Keys above this' },
  gte: { value: 'KEY', help: 'Keys from this on' },
  lt: { value: 'KEY', help: 'Keys below this' },
  lte: { value: 'KEY', help: 'Keys up to this' },
  ...HEX_FLAG,
}

const LOOKS_LIKE_JSON = /^([[{"]|-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$)/

const fromJson = (text: string, dumpVersion?: number): unknown =>
  fromTagged(parseJson(text, { bigNumbers: 'refuse' }), dumpVersion)

/** What starts as JSON does must be JSON, and the rest is text. */
export function fromJsonOrText(text: string): unknown {
  return LOOKS_LIKE_JSON.test(text) || /^(null|true|false)$/.test(text) ? fromJson(text, 2) : text
}

/** A custom codec reads as bytes. */
export function keyFromText({ keys }: KeyspaceCodec, text: string): unknown {
  return keys.name === 'utf8' || keys.name === 'tuple' ? text : Buffer.from(text)
}

function readKey(codec: KeyspaceCodec, text: string, isHex: boolean): unknown {
  if (isHex) {
    if (!/^([\da-f]{2})*$/i.test(text)) throw new Error('--hex takes pairs of hexadecimal digits.')
    return codec.keys.read(Buffer.from(text, 'hex'), 0, text.length / 2)
  }
  const isJson = codec.keys.name === 'tuple' && LOOKS_LIKE_JSON.test(text)
  return isJson ? fromJson(text) : keyFromText(codec, text)
}

export function parseKey(codec: KeyspaceCodec, text: string, flags: Invocation['flags']): unknown {
  try {
    const key = readKey(codec, text, flags.hex !== undefined)
    codec.storedKey(key)
    return key
  } catch (error) {
    throw new UsageError(`${describeValue(text)} is not a ${codec.keys.name} key: ${messageOf(error)}`)
  }
}

function parseIndexKey(text: string, flags: Invocation['flags']): unknown {
  if (flags.hex !== undefined) throw new UsageError('Give --index or --hex, not both.')
  try {
    return fromJsonOrText(text)
  } catch (error) {
    throw new UsageError(`${describeValue(text)} is not an index key: ${messageOf(error)}`)
  }
}

/** Without a codec, the bounds are an index's keys. */
export function parseRange(codec: KeyspaceCodec | undefined, flags: Invocation['flags']): Range<unknown> {
  const range: Record<string, unknown> = {}
  for (const name of BOUNDS) {
    const text = flags[name]
    if (text !== undefined) range[name] = codec ? parseKey(codec, text, flags) : parseIndexKey(text, flags)
  }
  if (flags.reverse !== undefined) range.reverse = true
  if (flags.limit !== undefined) range.limit = countOf(flags, 'limit')
  return range
}
