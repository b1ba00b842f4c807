import { failure } from '../../../base/errors.ts'
import { isBytes } from '../../../base/kinds.ts'
import { knownBytesOf } from '../../../encoding/blobs.ts'
import { inspect, type LiveEntry, type StoredDatabase } from '../../inspect/index.ts'
import { type Command, type Report, UsageError } from '../command.ts'
import { codecNamed, KEYSPACE_FLAG, keyspaceOf, look, mentionOtherKeyspaces, otherKeyspacesHint } from '../database.ts'
import { loneEntryLine } from '../dump-format.ts'
import { HEX_FLAG, KEY_HELP, parseKey, parseRange, RANGE_FLAGS } from '../keys.ts'
import { toJson } from '../tagged-json.ts'
import { showBytes, showText } from '../text.ts'

function show(value: unknown): string {
  if (typeof value === 'string') return showText(value)
  return isBytes(value) ? showBytes(value) : toJson(value)
}

function showValue({ value, operands }: LiveEntry): string {
  if (!operands) return show(value)
  return `${value === undefined ? '(no value)' : show(value)}\tthen merge ${toJson(operands)}`
}

function rawOf({ value, operands }: LiveEntry): string | Uint8Array {
  if (operands)
    throw failure('MERGE_FAILED', 'The key has operands that only its own merge operator can merge. Leave out --raw.')
  if (value instanceof Blob) return knownBytesOf(value) as Uint8Array
  return typeof value === 'string' || isBytes(value) ? value : toJson(value)
}

export function noSuchKey(text: string, hint: string | undefined): Report {
  const message = `There is no key ${toJson(text)}.${hint ? ` ${hint}` : ''}`
  return {
    text: `varve: ${message}`,
    json: { error: { code: 'VARVE_NO_KEY', message } },
    negative: true,
    toStderr: true,
  }
}

export const get: Command = {
  operands: ['DB', 'KEY'],
  summary: "Print one key's value",
  details: `${KEY_HELP}\nExits with 1 if there is no such key. --json adds the key and its expiry.`,
  flags: { ...KEYSPACE_FLAG, ...HEX_FLAG, raw: { help: 'Write text or bytes exactly, to a file or a pipe' } },
  async run({ operands: [location, text], flags, json, out }) {
    const raw = flags.raw !== undefined
    if (raw && json) throw new UsageError('Give --raw or --json, not both.')
    if (raw && out.isTerminal) throw new UsageError('--raw escapes nothing. Send it to a file or a pipe.')
    return look(location, async (db) => {
      const codec = codecNamed(db, flags.keyspace)
      const key = parseKey(codec, text, flags)
      for await (const entry of inspect(db).entries({ gte: key, lte: key }, codec.name)) {
        await (raw ? out.write(rawOf(entry)) : out.line(json ? loneEntryLine(entry) : showValue(entry)))
        return undefined
      }
      return noSuchKey(text, await otherKeyspacesHint(db, flags))
    })
  },
}

/** Through the inspector, which also gives expiries, and the operands of an operator that is not at hand. */
async function* rowsOf(db: StoredDatabase, keyspace: string, keys: AsyncIterable<unknown>): AsyncGenerator<LiveEntry> {
  for await (const key of keys) yield* inspect(db).entries({ gte: key, lte: key }, keyspace)
}

export const scan: Command = {
  operands: ['DB'],
  summary: 'Print keys and values in order',
  details: `${KEY_HELP}\nEach line has a key, a tab and a value. With --json it is an object, with the expiry too.`,
  flags: {
    ...KEYSPACE_FLAG,
    ...RANGE_FLAGS,
    reverse: { short: 'r', help: 'From the last key to the first' },
    limit: { value: 'N', short: 'n', help: 'At most this many' },
    keys: { help: 'Only the keys' },
    index: { value: 'NAME', help: 'In the order of this index. The bounds are its keys, typed as JSON or as text' },
  },
  run: ({ operands: [location], flags, json, out, long: { signal } }) =>
    look(location, async (db) => {
      const codec = codecNamed(db, flags.keyspace)
      await mentionOtherKeyspaces(db, { flags, json })
      const index = flags.index === undefined ? undefined : keyspaceOf(db, codec).index(flags.index)
      const range = parseRange(index ? undefined : codec, flags)
      // The tuple keys 1 and "1" must look different.
      const showKey = codec.keys.name === 'tuple' ? toJson : show
      if (flags.keys !== undefined) {
        for await (const key of (index ?? keyspaceOf(db, codec)).keys(range)) {
          signal.throwIfAborted()
          await out.line(json ? toJson({ key }) : showKey(key))
        }
        return undefined
      }
      for await (const entry of index
        ? rowsOf(db, codec.name, index.keys(range))
        : inspect(db).entries(range, codec.name)) {
        signal.throwIfAborted()
        await out.line(json ? loneEntryLine(entry) : `${showKey(entry.key)}\t${showValue(entry)}`)
      }
    }),
}

export const count: Command = {
  operands: ['DB'],
  summary: 'Count keys',
  details: KEY_HELP,
  flags: {
    ...KEYSPACE_FLAG,
    ...RANGE_FLAGS,
    index: {
      value: 'NAME',
      help: 'Count the entries of this index. The bounds are its keys, typed as JSON or as text',
    },
  },
  run: ({ operands: [location], flags, json }) =>
    look(location, async (db) => {
      const codec = codecNamed(db, flags.keyspace)
      await mentionOtherKeyspaces(db, { flags, json })
      const index = flags.index === undefined ? undefined : keyspaceOf(db, codec).index(flags.index)
      const found = await (index ?? keyspaceOf(db, codec)).count(parseRange(index ? undefined : codec, flags))
      return { text: String(found), json: { count: found } }
    }),
}
