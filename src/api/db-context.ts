import type { DeferredBlob } from '../base/byte-writer.ts'
import { unknownName, wrong } from '../base/checks.ts'
import { failure } from '../base/errors.ts'
import type { Durability, Store, StoreScan } from '../engine/contract/store.ts'
import { type Batch, copyBatch } from '../lsm/wal/write-batch.ts'
import { BlobWrites } from './codec/blob-writes.ts'
import type { KeyspaceCodec } from './codec/keyspace-codec.ts'
import { DeferredScan } from './ranges/deferred-scan.ts'

/** The part of a Store that a transaction stands in for. */
export type DataStore = Pick<
  Store,
  'now' | 'get' | 'getSync' | 'expiryOf' | 'scan' | 'snapshot' | 'pace' | 'write' | 'update'
> & {
  /** In a transaction: the operations of its writes so far. Later ones are appended. */
  readonly written?: Uint8Array
  /** In a transaction, whose reads wait for its earlier writes as later writes do. */
  readonly blobWrites?: BlobWrites
  /** In a live query: what a scan gives counts as read, so a cursor must not fetch ahead. */
  readonly tracksReads?: boolean
}

/** What the keyspaces of one database, or of one run of a transaction, have in common. */
export class DbContext {
  readonly store: DataStore
  /** By name. The default keyspace's is empty. */
  readonly codecs: ReadonlyMap<string, KeyspaceCodec>
  readonly durability: Durability
  readonly #blobWrites: BlobWrites
  #endedBecause: string | undefined

  constructor(store: DataStore, codecs: ReadonlyMap<string, KeyspaceCodec>, durability: Durability) {
    this.store = store
    this.codecs = codecs
    this.durability = durability
    this.#blobWrites = store.blobWrites ?? new BlobWrites()
  }

  named(name: unknown): KeyspaceCodec {
    if (typeof name !== 'string') throw wrong('A keyspace name', 'a string', name)
    const codec = name && this.codecs.get(name)
    if (codec) return codec
    throw unknownName('keyspace', name, [...this.codecs.keys()].filter(Boolean), ' Declare keyspaces in open().')
  }

  /** `store.write`, in call order with the writes that wait for a Blob. The batch is only borrowed. */
  write(batch: Batch, durability: Durability, blobs?: DeferredBlob[]): Promise<void> {
    const { store } = this
    if (!blobs?.length && this.#blobWrites.isIdle) return store.write(batch, durability)
    const own = copyBatch(batch)
    if (!blobs?.length) return this.inOrder(() => store.write(own, durability))
    return this.#blobWrites.withBlobs(own.operations, blobs, (operations) =>
      store.write({ ...own, operations }, durability),
    )
  }

  /**
   * For any other call of the store that must follow the earlier writes. `start` may run after the context has ended.
   */
  inOrder<T>(start: () => Promise<T>): Promise<T> {
    return this.#blobWrites.inOrder(start)
  }

  /** Opens a scan. In a transaction it must see the earlier writes, so it may be opened later. */
  scan(open: (store: DataStore) => StoreScan): StoreScan {
    const store = this.live()
    return store.blobWrites?.hasEarlierWrites ? new DeferredScan(this.inOrder(async () => open(store))) : open(store)
  }

  get hasEnded(): boolean {
    return this.#endedBecause !== undefined
  }

  end(because: string): void {
    this.#endedBecause = because
  }

  /** The store, unless the database has been closed or the transaction has ended. */
  live(): DataStore {
    if (this.#endedBecause) throw failure('CLOSED', this.#endedBecause)
    return this.store
  }
}
