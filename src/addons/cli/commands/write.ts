import { isUtf8 } from 'node:buffer'
import { addAbortSignal } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import type { KeyspaceCodec } from '../../../api/codec/keyspace-codec.ts'
import { ignoreFailure } from '../../../base/async/serial.ts'
import { invalid } from '../../../base/checks.ts'
import { describeValue } from '../../../base/describe.ts'
import { failure, messageOf } from '../../../base/errors.ts'
import { isBytes } from '../../../base/kinds.ts'
import { isBuiltInEncoding } from '../../../encoding/encoding.ts'
import { inspect } from '../../inspect/index.ts'
import { countOf } from '../arguments.ts'
import { type Command, UsageError } from '../command.ts'
import {
  codecNamed,
  DEFAULT_FORMAT,
  encodingFlags,
  formatOf,
  KEYSPACE_FLAG,
  keyspaceOf,
  openTarget,
  otherKeyspacesHint,
  withDatabase,
} from '../database.ts'
import { fromJsonOrText, HEX_FLAG, KEY_HELP, parseKey } from '../keys.ts'
import { toJson } from '../tagged-json.ts'
import { noSuchKey } from './read.ts'

function parseValue({ values }: KeyspaceCodec, given: Buffer, isText: boolean): unknown {
  if (values.name === 'bytes') return given
  if (!isUtf8(given)) throw invalid('The value is not UTF-8 text. Bytes need a keyspace with --value-encoding bytes.')
  const text = given.toString()
  if (values.name === 'utf8' || isText) return text
  try {
    // `echo` and editors put space around JSON. Text keeps its own.
    const value = fromJsonOrText(text.trim())
    return value === text.trim() ? text : value
  } catch (error) {
    throw new UsageError(`${messageOf(error)} To store the value as text, give --text.`)
  }
}

function kindOfValue(value: unknown): string {
  if (typeof value === 'string') return 'text'
  if (typeof value === 'number') return 'a number'
  return isBytes(value) ? 'bytes' : describeValue(value)
}

export const put: Command = {
  operands: ['DB', 'KEY', '[VALUE]'],
  summary: 'Store one value',
  details: `${KEY_HELP}
A value that looks like JSON is read as JSON, and any other is text. A utf8 or bytes keyspace takes it as it is.
Without VALUE it reads standard input. Creates DB if there is none.`,
  flags: {
    ...KEYSPACE_FLAG,
    ...HEX_FLAG,
    text: { help: 'The value is text, even if it looks like JSON' },
    ttl: { value: 'MS', help: 'The key expires after this many milliseconds' },
    ...encodingFlags(DEFAULT_FORMAT),
  },
  async run({ operands: [location, keyText, valueText], flags, long: { signal } }) {
    const format = formatOf(flags)
    const ttl = countOf(flags, 'ttl', 1)
    if (valueText === undefined && process.stdin.isTTY) throw new UsageError('Give a VALUE, or pipe one in.')
    const given = valueText === undefined ? await buffer(addAbortSignal(signal, process.stdin)) : Buffer.from(valueText)
    // That is what a failed command before the pipe leaves.
    if (valueText === undefined && given.length === 0)
      throw new UsageError('VALUE is missing, and standard input is empty.')
    const { db, abandon } = await openTarget(location, [format], DEFAULT_FORMAT)
    let stored: string
    try {
      const codec = codecNamed(db, format.name)
      const custom = [codec.keys.name, codec.values.name].find((name) => !isBuiltInEncoding(name))
      if (custom) {
        throw failure(
          'NOT_SUPPORTED',
          `${codec.label} has the codec ${describeValue(custom)}, which the command lacks.`,
        )
      }
      const value = parseValue(codec, given, flags.text !== undefined)
      await keyspaceOf(db, codec).put(parseKey(codec, keyText, flags), value, { ttl, durability: 'strict' })
      stored = kindOfValue(value)
    } catch (error) {
      // The first failure is the one that explains.
      await ignoreFailure(abandon())
      throw error
    }
    await db.close()
    return { text: `Stored ${stored} under ${toJson(keyText)}.`, json: { stored } }
  },
}

export const deleteCommand: Command = {
  operands: ['DB', 'KEY'],
  summary: 'Delete one key',
  details: `${KEY_HELP}\nExits with 1 if there is no such key.`,
  flags: { ...KEYSPACE_FLAG, ...HEX_FLAG },
  run: ({ operands: [location, text], flags }) =>
    withDatabase(location, {}, async (db) => {
      const codec = codecNamed(db, flags.keyspace)
      const key = parseKey(codec, text, flags)
      // The inspector finds a key even if its merge operator is not at hand.
      for await (const _ of inspect(db).entries({ gte: key, lte: key }, codec.name)) {
        await keyspaceOf(db, codec).delete(key, { durability: 'strict' })
        return { text: `Deleted ${toJson(text)}.`, json: { deleted: true } }
      }
      return noSuchKey(text, await otherKeyspacesHint(db, flags))
    }),
}
