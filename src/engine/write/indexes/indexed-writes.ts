// Keeps the catalog in memory, and gives each write to an indexed keyspace its index entries as it reaches the front of
// the write queue.
import { ByteReader } from '../../../base/byte-reader.ts'
import type { Manifest } from '../../../lsm/manifest/manifest.ts'
import { LogRecord } from '../../../lsm/wal/log-record.ts'
import { type Batch, copyBatch, HAS_INDEX_KEYS, RECEIPT, WriteBatch } from '../../../lsm/wal/write-batch.ts'
import {
  CATALOG_KEY,
  type Catalog,
  EMPTY_CATALOG,
  indexPrefix,
  indexRange,
  putCatalog,
  readCatalog,
} from '../../contract/catalog.ts'
import type { Durability } from '../../contract/store.ts'
import { keyspaceRange } from '../../state/keyspaces.ts'
import type { DiskSpaceGuard } from '../disk-space-guard.ts'
import type { PendingWrites } from '../pending-writes.ts'
import type { WriteQueue } from '../write-queue.ts'
import type { IndexWriterDeps, Target } from './index-writer.ts'
import { IndexedCommit, keyspaceIdAt, type Targets } from './indexed-commit.ts'

export interface IndexedWritesDeps extends IndexWriterDeps {
  queue: WriteQueue
  diskSpace: DiskSpaceGuard
  manifest: Manifest
}

export class IndexedWrites {
  catalog = EMPTY_CATALOG
  /** Resolves when the newest write of the catalog has ended. Undefined while none is under way. */
  catalogChange: Promise<void> | undefined
  readonly #deps: IndexedWritesDeps
  #targets: Targets = new Map()
  #unreadable: { error: unknown } | undefined
  /** By the record of the shared commit that it belongs to. */
  readonly #commits = new WeakMap<LogRecord, IndexedCommit>()

  constructor(deps: IndexedWritesDeps) {
    this.#deps = deps
  }

  /** Without the catalog no write is safe, but the rows can still be read and verified. */
  async load(): Promise<void> {
    try {
      const stored = this.#deps.reader.get(CATALOG_KEY)
      this.#adopt(readCatalog(stored instanceof Promise ? await stored : stored))
    } catch (error) {
      this.#unreadable = { error }
    }
  }

  /** A write that depends on no read. Behind a change of the catalog, it can be judged only when its turn comes. */
  write(batch: Batch, durability: Durability): Promise<void> {
    const { queue } = this.#deps
    if (!this.catalogChange && !this.#concerns(batch)) return queue.write(batch, durability)
    const own = copyBatch(batch)
    return queue.writePrepared((pending) => this.withEntries(own, pending), durability, own)
  }

  /** The batch as it is to be logged. Fails with CONSTRAINT or OUTDATED. */
  withEntries(batch: Batch, { record }: PendingWrites): Promise<Batch> {
    if (!this.#concerns(batch)) return Promise.resolve(batch)
    const commit = this.#commits.get(record) ?? this.#begin()
    this.#commits.set(record, commit)
    return commit.add(batch)
  }

  /** Commits a batch that holds a catalog by itself, since the writes behind it are judged by that catalog. */
  changeCatalog(prepare: () => Batch | Promise<Batch>, durability: Durability): Promise<void> {
    const { queue, diskSpace } = this.#deps
    const ended = queue.runExclusive(async () => {
      const commit = this.#begin()
      await diskSpace.commit(new LogRecord().add(await commit.add(await prepare())), durability)
      if (commit.catalog) this.#adopt(commit.catalog)
    })
    const forget = (): void => {
      if (this.catalogChange === change) this.catalogChange = undefined
    }
    const change = ended.then(forget, forget)
    this.catalogChange = change
    return ended
  }

  /** Deletes a keyspace's rows and its indexes, durably. */
  dropKeyspace(id: number): Promise<void> {
    const batch = new WriteBatch().deleteRange(keyspaceRange(id))
    if (!this.#targets.has(id)) return this.write(batch.view(), 'strict')
    return this.changeCatalog(() => {
      const keyspaces = this.catalog.keyspaces.filter((keyspace) => keyspace.id !== id)
      return putCatalog(batch.deleteRange(indexRange(id)), { ...this.catalog, keyspaces }).view()
    }, 'strict')
  }

  /** False where the batch can be logged as it is. */
  #concerns({ operations, traits }: Batch): boolean {
    if (traits & HAS_INDEX_KEYS || this.#unreadable) return true
    if (this.#targets.size === 0) return false
    for (const reader = new ByteReader(operations); !reader.done; reader.skip(reader.varint())) {
      const type = reader.byte()
      const keyAt = reader.skip(reader.varint())
      if (type !== RECEIPT && this.#targets.has(keyspaceIdAt(operations, keyAt))) return true
    }
    return false
  }

  #begin(): IndexedCommit {
    if (this.#unreadable) throw this.#unreadable.error
    return new IndexedCommit(this.#deps, this.#targets)
  }

  #adopt(catalog: Catalog): void {
    const records = this.#deps.manifest.state.keyspaces
    const targets = catalog.keyspaces.map((keyspace): Target => {
      const keyEncoding = records.find(({ id }) => id === keyspace.id)?.keyEncoding
      return { ...keyspace, keyEncoding, rows: keyspaceRange(keyspace.id), prefix: indexPrefix(keyspace.id) }
    })
    this.catalog = catalog
    this.#targets = new Map(targets.map((target) => [target.id, target]))
  }
}
