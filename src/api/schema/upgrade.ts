// The `version` and `upgrade` options of `open`.
import { ByteReader } from '../../base/byte-reader.ts'
import { NO_BYTES } from '../../base/bytes.ts'
import { isFailure } from '../../base/errors.ts'
import {
  type Catalog,
  EMPTY_CATALOG,
  type IndexedKeyspace,
  indexRange,
  outdatedVersion,
  putCatalog,
  withKeyspace,
} from '../../engine/contract/catalog.ts'
import type { Store } from '../../engine/contract/store.ts'
import { EMPTY_BATCH, readOperations, WriteBatch } from '../../lsm/wal/write-batch.ts'
import type { CheckedOptions } from '../arguments/options.ts'
import { type DataStore, DbContext } from '../db-context.ts'
import { Transactions, VarveTransaction } from '../transaction/transactions.ts'
import { catalogOf, changeCatalog } from './catalog-changes.ts'

/** How long other tabs' writes wait for the first run of an upgrade. They wait for a second run until it ends. */
const FIRST_PAUSE_MS = 2000
const RUN_AGAIN = Symbol()

/** Refuses an outdated `open` before it has changed anything. */
export async function checkVersion(store: Store, options: CheckedOptions): Promise<Catalog> {
  const { readOnly } = options.store
  const catalog = await catalogOf(store).catch((error) => {
    // A damaged database must still open for `verify`, and for reading what is left.
    if (readOnly && isFailure(error, 'CORRUPT')) return EMPTY_CATALOG
    throw error
  })
  const { version = catalog.version } = options
  if (version < catalog.version) throw outdatedVersion(catalog.version, version)
  await store.runVersion?.(version)
  if (readOnly || version === catalog.version || (await store.keyspaces()).length > 0) return catalog
  // Once it has keyspaces, only this mark tells a new database whose upgrade failed from an old one.
  return changeCatalog(store, 'strict', (stored) => (stored === EMPTY_CATALOG ? { ...stored, isNew: true } : undefined))
}

/** `rows` has the keyspaces without their schemas and indexes. */
export async function upgradeIfDue(store: Store, seen: Catalog, rows: DbContext, options: CheckedOptions) {
  const { version, runtime } = options
  if (version === undefined || options.store.readOnly) return
  if (version === seen.version) {
    if (seen.isNew) await changeCatalog(store, 'strict', ({ isNew, ...rest }) => (isNew ? rest : undefined))
    return
  }
  const transactions = new Transactions(store, rows, runtime)
  for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Infinity) {
    const lock = await store.lockForUpgrade?.(pauseMs)
    let runCount = 0
    try {
      return await transactions.run((_, transaction) => {
        if (++runCount > 1 && pauseMs === FIRST_PAUSE_MS) throw RUN_AGAIN
        return upgrade(transaction, rows, version, options)
      })
    } catch (error) {
      if (error !== RUN_AGAIN) throw error
    } finally {
      lock?.release()
    }
  }
}

async function upgrade(transaction: DataStore, rows: DbContext, version: number, options: CheckedOptions) {
  const { isNew, ...stored } = await catalogOf(transaction)
  if (version < stored.version) throw outdatedVersion(stored.version, version)
  // Another tab was first.
  if (version === stored.version) return

  const context = new DbContext(transaction, rows.codecs, rows.durability)
  try {
    await options.upgrade?.(new VarveTransaction(context), isNew ? undefined : stored.version)
  } finally {
    context.end('The upgrade has ended. Await all its calls before its function returns.')
  }
  options.build.signal?.throwIfAborted()
  // Comes after any write that was not awaited.
  await context.write(EMPTY_BATCH, 'strict')
  const written = new Set<number>()
  for (const { key } of readOperations(transaction.written ?? NO_BYTES)) written.add(new ByteReader(key).varint())

  const batch = new WriteBatch()
  let catalog = { ...stored, version }
  for (const keyspace of stored.keyspaces) {
    const declared = options.keyspaces.find(({ name }) => name === keyspace.name)
    if (!declared) continue
    const names = declared.collection?.indexNames ?? []
    catalog = withKeyspace(catalog, afterUpgrade(keyspace, names, written.has(keyspace.id), batch))
  }
  await transaction.write(putCatalog(batch, catalog).view(), 'strict')
}

/** Drops the indexes that are no longer declared. If the upgrade wrote rows, the others are to be built again. */
function afterUpgrade(keyspace: IndexedKeyspace, names: readonly string[], wasWritten: boolean, batch: WriteBatch) {
  const kept = keyspace.indexes.filter(({ name }) => names.includes(name))
  const dropped = keyspace.indexes.filter((index) => !kept.includes(index))
  if (wasWritten || kept.length === 0) batch.deleteRange(indexRange(keyspace.id))
  else for (const { id } of dropped) batch.deleteRange(indexRange(keyspace.id, id))
  return {
    ...keyspace,
    // No opener has this stamp. The collection stores the right one when it opens.
    stamp: dropped.length > 0 ? NO_BYTES : keyspace.stamp,
    indexes: wasWritten
      ? kept.map(({ name, id, definition }) => ({ name, id, definition, state: 'building' as const }))
      : kept,
  }
}
