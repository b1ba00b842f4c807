import { platform } from '#platform'
import type { Options } from '../../api/arguments/option-types.ts'
import { checkOptions } from '../../api/arguments/options.ts'
import { storedConfig } from '../../api/codec/stored-keyspaces.ts'
import { databaseOn, openStore } from '../../api/open.ts'
import type { Database } from '../../api/types.ts'
import { ignoreFailure } from '../../base/async/serial.ts'
import { invalid } from '../../base/checks.ts'
import { storedCollection } from '../../query/stored-collection.ts'
import type { Storage } from '../../storage/storage.ts'

const DECIDED = [
  'keyEncoding',
  'valueEncoding',
  'mergeOperator',
  'keyspaces',
  'createIfMissing',
  'errorIfExists',
  'collection',
  'version',
  'upgrade',
] as const

export type StoredOptions = Omit<Options, (typeof DECIDED)[number]>

export type StoredDatabase = Database<
  unknown,
  unknown,
  unknown,
  { name: string; key: unknown; value: unknown; operand: unknown; indexes: Record<string, unknown> },
  unknown,
  Record<string, unknown>
>

/**
 * Opens an existing database with every keyspace that it records, under the recorded encodings and built-in operators.
 * A custom codec reads as bytes. A custom operator's operands are kept unmerged: `inspect(db).entries` reads them.
 * It takes the stored version. Indexes can be read, and their keyspaces cannot be written.
 */
export async function openAsStored(location: string | Storage, options?: StoredOptions): Promise<StoredDatabase> {
  const checked = checkOptions(options, platform)
  const decided = DECIDED.find((name) => (options as Options | undefined)?.[name] !== undefined)
  if (decided) throw invalid(`openAsStored() does not take ${decided}: it opens what is stored. Use open().`)
  const store = await openStore(location, { ...checked.store, createIfMissing: false })
  const [records, { catalog }] = await Promise.all([store.keyspaces(), store.stats()]).catch(async (error) => {
    await ignoreFailure(store.close())
    throw error
  })
  // Only a database whose first open was interrupted has no default keyspace.
  const unrecorded = records.some(({ id }) => id === 0) ? [] : checked.keyspaces
  const stored = records.map((record) => {
    const indexes = catalog.keyspaces.find(({ id }) => id === record.id)?.indexes
    return { ...storedConfig(record), collection: indexes && storedCollection(indexes) }
  })
  const keyspaces = [...unrecorded, ...stored]
  const database: unknown = await databaseOn(store, { ...checked, keyspaces, version: undefined })
  return database as StoredDatabase
}
