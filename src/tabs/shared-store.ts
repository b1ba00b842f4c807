// The Store of a database that tabs and workers share. It stays the same object while owners come and go.

import type { Runtime } from '../base/async/runtime.ts'
import { ignoreFailure } from '../base/async/serial.ts'
import type { KeyRange, MaybePromise } from '../base/bytes.ts'
import { failure, isFailure } from '../base/errors.ts'
import type { Events, LongCallOptions, StoreStats } from '../engine/contract/event-types.ts'
import type {
  CommitListener,
  ConflictCheck,
  Declaration,
  Durability,
  PinnedFiles,
  Rewrite,
  ScanRequest,
  Store,
  StoredValue,
  StoredVersion,
  StoreOptions,
  StoreScan,
  StoreSnapshot,
} from '../engine/contract/store.ts'
import { openEngine } from '../engine/open.ts'
import { steadyClock } from '../engine/state/clock.ts'
import { compileKernel } from '../kernel/load.ts'
import type { KeyspaceRecord } from '../lsm/manifest/version.ts'
import type { Batch } from '../lsm/wal/write-batch.ts'
import type { OperandMerger } from '../merge-operator/operand-merger.ts'
import { indexedDbSharing, indexedDbStorage } from '../storage/indexed-db/storage.ts'
import type { Sharing } from '../storage/storage.ts'
import { pause } from '../storage/web.ts'
import type { Connection } from './client/connection.ts'
import { type Held, sentCheckOf } from './client/dependent-writes.ts'
import type { Handles } from './client/handles.ts'
import { callOver, type RpcClient } from './client/rpc-client.ts'
import { WriteRouter } from './client/write-router.ts'
import type { PlainCall } from './owner/session.ts'
import { Peer } from './peer.ts'

const FAREWELL_MS = 250

const idOf = (snapshot: StoreSnapshot | undefined): number | undefined => (snapshot as Held | undefined)?.id

/** Resolves once this opener has found the owner, or become it. */
export async function openShared(place: string | Sharing, options: StoreOptions, runtime: Runtime): Promise<Store> {
  // Test environments that imitate a browser have no other tabs.
  const hasTabs = ['indexedDB', 'BroadcastChannel', 'addEventListener', 'navigator'].every((part) => part in globalThis)
  if (typeof place === 'string' && !hasTabs) return openEngine(indexedDbStorage(place), options, runtime)
  const store = new SharedStore(typeof place === 'string' ? indexedDbSharing(place) : place, options, runtime)
  // While the election runs. If this opener comes to need the kernel, a failure is met again then.
  void ignoreFailure(compileKernel())
  try {
    await store.keyspaces()
    return store
  } catch (error) {
    await store.close()
    throw error
  }
}

class SharedStore implements Store {
  readonly now: () => number
  readonly #readOnly: boolean
  readonly #peer: Peer
  readonly #rpc: RpcClient
  readonly #router: WriteRouter
  readonly #handles: Handles
  readonly #mergers = new Map<string, OperandMerger | undefined>()
  readonly #declared: [Declaration[], KeyspaceRecord[]][] = []
  #version: number | undefined
  #isOutdated = false
  #hasWritten = false
  #closing: Promise<void> | undefined

  constructor(sharing: Sharing, options: StoreOptions, runtime: Runtime) {
    this.now = steadyClock(options.now)
    this.#readOnly = options.readOnly
    this.#peer = new Peer(sharing, options, runtime, {
      mergers: this.#mergers,
      restore: (connection) => this.#restore(connection),
      emit: (event, value) => this.#emit(event, value),
    })
    this.#rpc = this.#peer.rpc
    this.#router = new WriteRouter(this, this.#rpc, this.#peer.outbox, sharing.canDepose)
    this.#handles = this.#peer.handles
  }

  async declare(declarations: readonly Declaration[]): Promise<KeyspaceRecord[]> {
    const plain = declarations.map(({ merger, ...declared }) => {
      this.#mergers.set(declared.name, merger)
      return declared
    })
    const records = await this.#rpc.call('declare', plain, this.#readOnly)
    this.#declared.push([plain, records])
    return records
  }

  keyspaces(): Promise<readonly KeyspaceRecord[]> {
    return this.#plain('keyspaces')
  }

  async dropKeyspace(name: string): Promise<void> {
    return this.#writable().inOrder(async () => this.#rpc.call('dropKeyspace', name))
  }

  async runVersion(version: number): Promise<void> {
    this.#version = version
    await this.#rpc.call('runVersion', version)
  }

  lockForUpgrade(pauseMs: number): Promise<Held> {
    return this.#handles.lockForUpgrade(pauseMs)
  }

  get(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<StoredValue | undefined> {
    const session = this.#rpc.local
    const id = idOf(snapshot)
    this.#rpc.callCount++
    const value = session?.server.engine.get(key, session.snapshot(id))
    return session && !(value instanceof Promise) ? value : this.#rpc.keep('get', [key.slice(), id], value)
  }

  getSync(): never {
    throw failure('NOT_SUPPORTED', 'This storage cannot read synchronously. Use get().')
  }

  expiryOf(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<number | undefined> {
    return this.#rpc.call('expiryOf', key.slice(), idOf(snapshot))
  }

  scan({ start, end, snapshot, ...manner }: ScanRequest): StoreScan {
    return this.#handles.scan({ ...manner, start: start.slice(), end: end.slice() }, idOf(snapshot))
  }

  snapshot(forTransaction?: boolean): StoreSnapshot {
    return this.#handles.snapshot(forTransaction)
  }

  pace(): Promise<void> | undefined {
    return this.#rpc.connection?.session?.server.engine.pace()
  }

  write(batch: Batch, durability: Durability, conflictCheck?: ConflictCheck): Promise<void> {
    try {
      if (!conflictCheck) return this.#writable().write(batch, durability)
      return this.#writable().writeChecked(batch, durability, conflictCheck)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  async update(key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    return this.#writable().update(key.slice(), rewrite, durability)
  }

  async validUntil(check: ConflictCheck): Promise<number> {
    return this.#rpc.call('validUntil', sentCheckOf(check))
  }

  watch(ranges: readonly KeyRange[], listener: CommitListener): () => void {
    return this.#handles.watch(ranges, listener)
  }

  async flush(): Promise<void> {
    return this.#afterWrites(this.#writable(), 'flush')
  }

  async compact({ start, end }: KeyRange, { signal, onProgress }: LongCallOptions): Promise<void> {
    const range = { start: start.slice(), end: end.slice() }
    await this.#writable().pending
    signal?.throwIfAborted()
    return this.#handles.compact(range, signal, (progress) => onProgress?.(progress))
  }

  async collectGarbage(): Promise<void> {
    return this.#afterWrites(this.#writable(), 'collectGarbage')
  }

  settle(): Promise<void> {
    return this.#afterWrites(this.#router, 'settle')
  }

  stats(): Promise<StoreStats> {
    return this.#plain('stats')
  }

  unflushedVersions(key: Uint8Array): Promise<StoredVersion[]> {
    return this.#plain('unflushedVersions', key.slice())
  }

  pinFiles(): Promise<PinnedFiles> {
    return this.#handles.pinFiles()
  }

  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    return this.#handles.listen(name, listener)
  }

  close(): Promise<void> {
    this.#closing ??= this.#finishCalls().finally(() => this.#peer.close())
    return this.#closing
  }

  #writable(): WriteRouter {
    if (this.#closing) throw failure('CLOSED', 'The database is closed. Open it again.')
    if (this.#readOnly) throw failure('READ_ONLY', 'The database was opened with readOnly.')
    this.#hasWritten = true
    return this.#router
  }

  async #plain<T>(name: PlainCall, key?: Uint8Array): Promise<T> {
    return this.#rpc.call('plain', name, key) as T
  }

  async #afterWrites({ pending }: WriteRouter, name: PlainCall): Promise<void> {
    if (pending) await pending
    return this.#plain(name)
  }

  async #finishCalls(): Promise<void> {
    const peer = this.#peer
    await Promise.all([this.#router.pending, this.#rpc.readsEnded()])
    if (!this.#rpc.ended && (peer.isOwner || !peer.outbox.isEmpty)) await peer.outbox.confirm()
    // An owner syncs as its engine closes.
    if (!this.#rpc.ended && !peer.isOwner && this.#hasWritten) await this.#rpc.call('sync')
    // Once it is closed, others may drop or redefine its keyspaces. That is not worth waiting for a silent owner.
    if (!peer.isOwner) await Promise.race([ignoreFailure(this.#rpc.call('undeclare')), pause(FAREWELL_MS)])
  }

  async #restore(connection: Connection): Promise<void> {
    for (const [declarations, records] of this.#declared) {
      const now = await callOver(connection, 'declare', declarations, this.#readOnly)
      const changed = records.find(({ id }, index) => id !== now[index].id)
      if (changed)
        throw failure('CLOSED', `Another tab has dropped or made the keyspace "${changed.name}". Open again.`)
    }
    if (this.#version !== undefined) {
      // The upgrade may have come while this opener had no session. It can still read.
      await callOver(connection, 'runVersion', this.#version).catch((error) => this.#emit('error', error))
    }
  }

  #emit(event: string, value: unknown): void {
    if (isFailure(value, 'OUTDATED')) {
      // Each new owner says it again.
      if (this.#isOutdated) return
      this.#isOutdated = true
    }
    this.#handles.events.emit(event, value)
  }
}
