import { type KeyRange, keyAfter } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import { isFailure } from '../../base/errors.ts'
import { rangeSetOf, textRangeOf } from '../../base/ranges/range-set.ts'
import { CATALOG_KEY, type Catalog, putCatalog, readCatalog } from '../../engine/contract/catalog.ts'
import type { Durability, Store, StoreSnapshot } from '../../engine/contract/store.ts'
import { WriteBatch } from '../../lsm/wal/write-batch.ts'
import type { DataStore } from '../db-context.ts'

/** One try at a change. What is added to `batch` commits with the catalog, unless one of `reads` has been written. */
export interface Attempt {
  snapshot: StoreSnapshot
  batch: WriteBatch
  reads: KeyRange[]
  /** How many tries have been lost so far. */
  lostCount: number
}

export async function catalogOf(store: Pick<DataStore, 'get'>, snapshot?: StoreSnapshot): Promise<Catalog> {
  const stored = store.get(CATALOG_KEY, snapshot)
  return readCatalog(isPromise(stored) ? await stored : stored)
}

/** Replaces the catalog with what `change` gives, if it gives one, and tries again if another opener came between. */
export async function changeCatalog(
  store: Store,
  durability: Durability,
  change: (catalog: Catalog, attempt: Attempt) => Catalog | undefined | Promise<Catalog | undefined>,
): Promise<Catalog> {
  for (let lostCount = 0; ; lostCount++) {
    const snapshot = store.snapshot(true)
    try {
      const reads = [{ start: CATALOG_KEY, end: keyAfter(CATALOG_KEY) }]
      const batch = new WriteBatch()
      const stored = await catalogOf(store, snapshot)
      const changed = await change(stored, { snapshot, batch, reads, lostCount })
      if (changed) {
        const check = { snapshot, reads: rangeSetOf(reads.map(textRangeOf)), readCount: 1 + batch.count }
        await store.write(putCatalog(batch, changed).view(), durability, check)
      }
      return changed ?? stored
    } catch (error) {
      if (!isFailure(error, 'CONFLICT') && !isFailure(error, 'SNAPSHOT_LOST')) throw error
    } finally {
      snapshot.release()
    }
  }
}
