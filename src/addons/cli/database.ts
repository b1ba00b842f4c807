// How commands open a database: to look, which changes nothing, or to add to it, which may create it.
import { platform } from '#platform'
import { checkOptions } from '../../api/arguments/options.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { storedConfig } from '../../api/codec/stored-keyspaces.ts'
import { internalsOf } from '../../api/internals.ts'
import { databaseOn, openStore } from '../../api/open.ts'
import { catalogOf } from '../../api/schema/catalog-changes.ts'
import { ignoreFailure } from '../../base/async/serial.ts'
import { describeValue } from '../../base/describe.ts'
import { failure, isFailure } from '../../base/errors.ts'
import { destroy } from '../../index.ts'
import type { KeyspaceRecord } from '../../lsm/manifest/version.ts'
import type { StoredDatabase, StoredKeyspace, StoredOptions } from '../inspect/index.ts'
import { inspect, openAsStored } from '../inspect/index.ts'
import { listNames } from '../records/index.ts'
import { choiceOf, unknown } from './arguments.ts'
import type { Flag, Invocation } from './command.ts'
import { definedOnly } from './tagged-json.ts'

/** A keyspace's name, encodings and operator. */
export type Format = Omit<StoredKeyspace, 'id'>

export const DEFAULT_FORMAT = { name: '', keyEncoding: 'utf8', valueEncoding: 'structured' }

export const KEYSPACE_FLAG: Record<string, Flag> = {
  keyspace: { value: 'NAME', short: 'k', help: 'A named keyspace, instead of the default one' },
}

export function encodingFlags({ keyEncoding, valueEncoding }: Format): Record<string, Flag> {
  return {
    'key-encoding': { value: 'NAME', help: `For a new keyspace: utf8, bytes or tuple (default ${keyEncoding})` },
    'value-encoding': {
      value: 'NAME',
      help: `For a new keyspace: structured, json, utf8 or bytes (default ${valueEncoding})`,
    },
  }
}

/** The keyspace that the flags name, with only those encodings that they give. */
export function formatOf(flags: Invocation['flags']): Format {
  const keyEncoding = choiceOf(flags, 'key-encoding', ['utf8', 'bytes', 'tuple'])
  const valueEncoding = choiceOf(flags, 'value-encoding', ['structured', 'json', 'utf8', 'bytes'])
  return { name: flags.keyspace ?? '', ...(keyEncoding && { keyEncoding }), ...(valueEncoding && { valueEncoding }) }
}

export async function withDatabase<T>(
  location: string,
  options: StoredOptions,
  work: (db: StoredDatabase) => Promise<T>,
): Promise<T> {
  const db = await openAsStored(location, options)
  try {
    return await work(db)
  } finally {
    await db.close()
  }
}

export function look<T>(location: string, work: (db: StoredDatabase) => Promise<T>): Promise<T> {
  return withDatabase(location, { readOnly: true }, work)
}

export function codecNamed(db: StoredDatabase, name = ''): KeyspaceCodec {
  const { codecs } = internalsOf(db).context
  const codec = codecs.get(name)
  if (!codec) throw unknown('keyspace', name, [...codecs.keys()].filter(Boolean))
  return codec
}

export function keyspaceOf(db: StoredDatabase, { name }: Pick<KeyspaceCodec, 'name'>) {
  return name ? db.keyspace(name) : db
}

export async function formatsOf(db: StoredDatabase): Promise<Format[]> {
  const records = await inspect(db).keyspaces()
  return records.map(({ id, ...format }) => definedOnly(format))
}

/** A database that is being added to. */
export interface Target {
  db: StoredDatabase
  /** After a failure, removes what was created and is still empty, so that a retry may choose other encodings. */
  abandon(): Promise<void>
}

/** A stored keyspace must agree with what is `wanted` of it. A new one takes the rest from `defaults`.
 * Likewise, a stored database must have the `version`, if one is given, and a new one takes it. */
export async function openTarget(
  location: string,
  wanted: Format[],
  defaults: Format,
  version?: number,
): Promise<Target> {
  const options = checkOptions(
    { keyspaces: Object.fromEntries(wanted.flatMap(({ name }) => (name ? [[name, {}]] : []))) },
    platform,
  )
  let isNew = false
  const store = await openStore(location, { ...options.store, createIfMissing: false }).catch((error) => {
    if (!isFailure(error, 'NOT_FOUND')) throw error
    isNew = true
    return openStore(location, { ...options.store, errorIfExists: true })
  })
  const formats = new Map<string, Format>([['', DEFAULT_FORMAT]])
  const added: string[] = []
  try {
    const { version: storedVersion } = await catalogOf(store)
    if (!isNew && version !== undefined && version !== storedVersion) {
      const difference = `The dump is of version ${version}, and the database is at version ${storedVersion}.`
      throw failure('OUTDATED', `${difference} Choose a new database, or take "version" out of the dump's first line.`)
    }
    const stored = new Map((await store.keyspaces()).map((record) => [record.name, record]))
    for (const [name, record] of stored) formats.set(name, record)
    for (const format of wanted) {
      const record = stored.get(format.name)
      if (record) checkAgreement(record, format)
      else added.push(format.name)
      formats.set(format.name, { ...(record ?? defaults), ...format })
    }
  } catch (error) {
    await ignoreFailure(store.close())
    throw error
  }
  const keyspaces = Array.from(formats.values(), (format) => storedConfig(format as KeyspaceRecord))
  const db = (await databaseOn(store, { ...options, keyspaces, version })) as unknown as StoredDatabase
  async function abandon(): Promise<void> {
    const created = isNew ? [...formats.keys()] : added
    const firstKeys = await Promise.all(created.map((name) => keyspaceOf(db, { name }).keys({ limit: 1 }).toArray()))
    const isUnused = firstKeys.flat().length === 0
    if (isUnused && !isNew) for (const name of added.filter(Boolean)) await store.dropKeyspace(name)
    await db.close()
    if (isUnused && isNew) await destroy(location)
  }
  return { db, abandon }
}

function checkAgreement(stored: Format, wanted: Format): void {
  for (const field of ['keyEncoding', 'valueEncoding', 'operator', 'operandEncoding'] as const) {
    if (stored[field] === undefined || wanted[field] === undefined || stored[field] === wanted[field]) continue
    const subject = stored.name ? `The keyspace ${describeValue(stored.name)}` : 'The default keyspace'
    const difference = `has the ${field} ${describeValue(stored[field])}, not ${describeValue(wanted[field])}`
    const kind = field === 'operator' ? 'OPERATOR_MISMATCH' : 'ENCODING_MISMATCH'
    throw failure(kind, `${subject} ${difference}. Choose a new keyspace or a new database.`)
  }
}

/** For whoever has named no keyspace and found nothing: the others, if the default one is empty. */
export async function otherKeyspacesHint(db: StoredDatabase, flags: Invocation['flags']): Promise<string | undefined> {
  const others = [...internalsOf(db).context.codecs.keys()].filter(Boolean)
  if (flags.keyspace !== undefined || others.length === 0) return undefined
  for await (const _ of inspect(db).entries({ limit: 1 }, '')) return undefined
  return `The default keyspace is empty. Choose another with --keyspace: ${listNames(others)}.`
}

/** On standard error, which stays for errors alone under --json. */
export async function mentionOtherKeyspaces(
  db: StoredDatabase,
  { flags, json }: Pick<Invocation, 'flags' | 'json'>,
): Promise<void> {
  const hint = json ? undefined : await otherKeyspacesHint(db, flags)
  if (hint) console.error(`varve: ${hint}`)
}
