import { platform } from '#platform'
import { ignoreFailure } from '../base/async/serial.ts'
import { wrong } from '../base/checks.ts'
import type { Declaration, Store, StoreOptions } from '../engine/contract/store.ts'
import { destroyDatabase } from '../engine/destroy.ts'
import { openEngine } from '../engine/open.ts'
import { isStorage } from '../storage/is-storage.ts'
import type { Storage } from '../storage/storage.ts'
import type { DatabaseFor, Options } from './arguments/option-types.ts'
import { type CheckedOptions, checkOptions } from './arguments/options.ts'
import { KeyspaceCodec, type KeyspaceConfig } from './codec/keyspace-codec.ts'
import { VarveDatabase } from './database.ts'
import { DbContext } from './db-context.ts'
import { codecOfCollection } from './schema/collection-hooks.ts'
import { checkVersion, upgradeIfDue } from './schema/upgrade.ts'

/**
 * Opens a database, and creates it if there is none. A string is a directory in Node and the name of an IndexedDB
 * database in a browser. The types of keys, values and operands follow from the options.
 */
export async function open<const O extends Options = Record<never, never>>(
  location: string | Storage,
  // The second part types the parameters of callbacks, which would otherwise be looked for in the default of `O`.
  options?: O & Pick<Options, 'upgrade' | 'onProgress'>,
): Promise<DatabaseFor<O>> {
  const checked = checkOptions(options, platform)
  const database: unknown = await databaseOn(await openStore(location, checked.store), checked)
  return database as DatabaseFor<O>
}

/** Removes a database's own files, and nothing else. The database must be closed. */
export async function destroy(location: string | Storage): Promise<void> {
  return destroyDatabase(storageOf(location))
}

export function storageOf(location: unknown): Storage {
  if (isStorage(location)) return location
  if (typeof location === 'string' && location !== '' && !location.includes('\0')) return platform.storageAt(location)
  throw wrong('The location', 'a directory, a database name or a storage', location)
}

export async function openStore(location: unknown, options: StoreOptions): Promise<Store> {
  const storage = storageOf(location)
  const shared = typeof location === 'string' ? location : storage.sharing
  if (shared && platform.openShared) return platform.openShared(shared, options)
  return openEngine(storage, options, platform.runtime)
}

/** Declares the keyspaces, upgrades them, builds their indexes and wraps the store, which it closes if that fails. */
export async function databaseOn(store: Store, options: CheckedOptions): Promise<VarveDatabase> {
  try {
    const { keyspaces, build } = options
    build.signal?.throwIfAborted()
    const catalog = await checkVersion(store, options)
    const records = await store.declare(keyspaces.map(declarationOf))
    const codecs = new Map(keyspaces.map((config, i) => [config.name, new KeyspaceCodec(config, records[i].id)]))
    await upgradeIfDue(store, catalog, new DbContext(store, codecs, options.durability), options)
    for (const { name, collection } of keyspaces) {
      if (!collection) continue
      const plain = codecs.get(name) as KeyspaceCodec
      codecs.set(
        name,
        codecOfCollection(plain, await collection.open(store, plain, { ...build, readOnly: options.store.readOnly })),
      )
    }
    await build.progressEnded()
    const context = new DbContext(store, codecs, options.durability)
    return new VarveDatabase(store, context, options.runtime)
  } catch (error) {
    // The first failure is the one that explains.
    await ignoreFailure(store.close())
    throw error
  }
}

function declarationOf({ name, keys, values, mergeConfig }: KeyspaceConfig): Declaration {
  const plain = { name, keyEncoding: keys.name, valueEncoding: values.name }
  if (!mergeConfig) return plain
  const { replaces, merger } = mergeConfig
  return { ...plain, operator: mergeConfig.name, operandEncoding: mergeConfig.operands.name, replaces, merger }
}
