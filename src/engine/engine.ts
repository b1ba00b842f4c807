import type { KeyRange, MaybePromise } from '../base/bytes.ts'
import { failure, isFailure, type VarveError } from '../base/errors.ts'
import { type RangeSet, setsOverlap } from '../base/ranges/range-set.ts'
import type { KeyspaceRecord } from '../lsm/manifest/version.ts'
import { type Batch, copyBatch, HAS_CATALOG } from '../lsm/wal/write-batch.ts'
import { closeComponents } from './close.ts'
import type { Components } from './components.ts'
import type { Events, LongCallOptions, StoreStats } from './contract/event-types.ts'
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
  StoreScan,
  StoreSnapshot,
} from './contract/store.ts'
import { conflict, hasConflict, validUntil } from './read/conflict-check.ts'
import { HistorySkipper } from './read/history-skipper.ts'
import { HAS_EXPIRED } from './read/point-reader.ts'
import { Scan, type ScanDeps } from './read/scan.ts'
import { frozenStateOf } from './state/lsm-state.ts'
import { gatherStats } from './stats.ts'
import type { CommitFailureHandler, PrepareWrite } from './write/write-queue.ts'

const closed = (): VarveError => failure('CLOSED', 'The database is closed. Open it again.')
const unlessExpired = (expiry: number | undefined): number | undefined => (expiry === HAS_EXPIRED ? undefined : expiry)

export class Engine implements Store {
  /** Dropped after a close, so that a reference to a closed database holds no memory. */
  #components: Components | undefined
  readonly now: () => number
  /** Buffered writes that are not in the log. It can be read after `close`. */
  readonly walBuffer: Batch
  /** Nothing is written, and no job runs, until an open has got as far as declaring its keyspaces. */
  #isDeclared = false
  #closing: Promise<void> | undefined

  constructor(components: Components) {
    this.#components = components
    this.now = components.now
    this.walBuffer = components.pipeline.walBuffer
  }

  /** A method, since Node 20 reaches a private getter only through a slow call into its runtime. */
  #live(): Components {
    if (this.#closing || !this.#components) throw closed()
    const { lost } = this.#components.volume
    if (lost) throw lost
    return this.#components
  }

  #scanDeps(): ScanDeps {
    const { files, driver } = this.#components as Components
    return { files, driver, checkOpen: () => this.#live() }
  }

  #writable(): Components {
    const components = this.#live()
    if (components.options.readOnly) throw failure('READ_ONLY', 'The database was opened with readOnly.')
    return components
  }

  async declare(declarations: readonly Declaration[]): Promise<KeyspaceRecord[]> {
    const { keyspaces, scheduler, flusher, events, reader } = this.#live()
    const records = await keyspaces.declare(declarations)
    // The open's own reads of the catalog are left out of the statistics.
    if (!this.#isDeclared) reader.readCount = 0
    if (!this.#isDeclared) await flusher.catchUpAtOpen().catch((error) => events.report(error, 'Flushing old logs'))
    this.#isDeclared = true
    scheduler.noteActivity()
    return records
  }

  async keyspaces(): Promise<readonly KeyspaceRecord[]> {
    return this.#live().manifest.state.keyspaces
  }

  async dropKeyspace(name: string): Promise<void> {
    const { keyspaces, indexes } = this.#writable()
    return keyspaces.drop(name, (id) => indexes.dropKeyspace(id))
  }

  get(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<StoredValue | undefined> {
    return this.#live().reader.get(key, snapshot)
  }

  getSync(key: Uint8Array, snapshot?: StoreSnapshot): StoredValue | undefined {
    const { reader, files } = this.#live()
    if (!files.isSynchronous) throw failure('NOT_SUPPORTED', 'This storage cannot read synchronously. Use get().')
    return reader.get(key, snapshot) as StoredValue | undefined
  }

  expiryOf(key: Uint8Array, snapshot?: StoreSnapshot): MaybePromise<number | undefined> {
    const expiry = this.#live().reader.expiryOf(key, snapshot)
    return expiry instanceof Promise ? expiry.then(unlessExpired) : unlessExpired(expiry)
  }

  scan(request: ScanRequest): StoreScan {
    const { lsm, reader, now } = this.#live()
    const { snapshot, reverse, keysOnly } = request
    const frozen = frozenStateOf(snapshot)
    const { readState } = frozen ?? lsm
    const sequence = lsm.sequenceOf(snapshot)
    const nowMs = readState.hasExpiry ? (frozen?.nowMs ?? now()) : 0
    const makeSkipper = (): HistorySkipper => {
      const point = { readState, sequence, nowMs: readState.hasExpiry ? nowMs : now(), frozen }
      return new HistorySkipper(reader, lsm.deadSpansFor(snapshot), { reverse, keysOnly }, point)
    }
    return new Scan(this.#scanDeps(), readState, request, sequence, nowMs, makeSkipper)
  }

  snapshot(forTransaction = false): StoreSnapshot {
    const { lsm, scheduler, recentWrites, now } = this.#live()
    const frozenAtMs = forTransaction && lsm.readState.hasExpiry ? now() : undefined
    if (forTransaction) recentWrites.retain()
    return lsm.snapshot(() => {
      if (forTransaction) recentWrites.release()
      scheduler.checkWhenIdle()
    }, frozenAtMs)
  }

  pace(): Promise<void> | undefined {
    return this.#components?.pacer.due(1)
  }

  /** Another tab has called. This one's loops of reads then pause more often, so that they do not starve it. */
  noteOtherCaller(): void {
    this.#components?.pacer.noteOthers()
  }

  /** Several transactions from one tab may come as one batch. It is written only if all their checks pass. */
  write(batch: Batch, durability: Durability, checks?: ConflictCheck | ConflictCheck[]): Promise<void> {
    try {
      const components = this.#writable()
      const { queue, indexes } = components
      if (!checks) return indexes.write(batch, durability)
      const own = copyBatch(batch)
      const checked = async (pendingKeys?: RangeSet): Promise<Batch> => {
        for (const check of [checks].flat()) {
          if (setsOverlap(check.reads, pendingKeys) || (await hasConflict(check, components))) throw conflict()
        }
        return own
      }
      if (batch.traits & HAS_CATALOG) return indexes.changeCatalog(checked, durability)
      const prepare: PrepareWrite = async (pending) => indexes.withEntries(await checked(pending.written), pending)
      return queue.writePrepared(prepare, durability)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  async update(borrowedKey: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    const { queue, reader, indexes, now } = this.#writable()
    const key = borrowedKey.slice()
    const prepare: PrepareWrite = async (pending) =>
      indexes.withEntries(rewrite(...(await pending.read(key, reader, now()))), pending)
    return queue.writePrepared(prepare, durability)
  }

  async validUntil(check: ConflictCheck): Promise<number> {
    return validUntil(check, { ...this.#live(), checkOpen: () => this.#live() })
  }

  watch(ranges: readonly KeyRange[], listener: CommitListener): () => void {
    return this.#live().events.watch(ranges, listener)
  }

  /** The number of a client's newest committed write, or 0. */
  receiptOf(client: string): number {
    if (!this.#components) throw closed()
    const { lsm, manifest } = this.#components
    const holder = lsm.memtables.find((memtable) => memtable.receipts.has(client)) ?? manifest.state
    return holder.receipts.get(client) ?? 0
  }

  /** It rises with each commit, and the next engine goes on from it. */
  get lastSequence(): number {
    return this.#live().lsm.lastSequence
  }

  /** The version in the catalog. */
  get version(): number {
    return this.#components?.indexes.catalog.version ?? 0
  }

  /** Resolves when the writes of the catalog that are under way have ended. Undefined while there is none. */
  get catalogChange(): Promise<void> | undefined {
    return this.#components?.indexes.catalogChange
  }

  /** Lets an owner that was deposed pass the writes that it could not commit to its successor. */
  onCommitFailure(onCommitFailure: CommitFailureHandler): void {
    this.#live().queue.onCommitFailure = onCommitFailure
  }

  /** Resolves once every earlier write, buffered ones too, is in the log. */
  async logBuffered(): Promise<void> {
    const { queue, pipeline } = this.#live()
    return queue.runExclusive(() => pipeline.logBuffered())
  }

  async flush(): Promise<void> {
    return this.#retryWhenFull(({ flusher }) => flusher.flush())
  }

  async compact(range: KeyRange, options: LongCallOptions): Promise<void> {
    const own = { start: range.start.slice(), end: range.end.slice() }
    return this.#retryWhenFull(async ({ flusher, manualJobs }) => {
      options.signal?.throwIfAborted()
      await flusher.flush()
      await manualJobs.compact(own, options)
    })
  }

  async collectGarbage(): Promise<void> {
    return this.#retryWhenFull(async ({ flusher, manualJobs }) => {
      await flusher.flush()
      await manualJobs.collectGarbage()
    })
  }

  async settle(): Promise<void> {
    return this.#live().flusher.settle()
  }

  async stats(): Promise<StoreStats> {
    return gatherStats(this.#live())
  }

  async unflushedVersions(key: Uint8Array): Promise<StoredVersion[]> {
    return this.#live().reader.unflushedVersions(key)
  }

  async pinFiles(): Promise<PinnedFiles> {
    const { lsm, log, manifest, fileRefs } = this.#live()
    const { state, file } = manifest
    const logs = log.files.filter(({ number }) => number >= state.firstLog).map(({ name, bytes }) => ({ name, bytes }))
    const names = [...logs, ...(file ? [file] : [])].map(({ name }) => name)
    const pinned = lsm.pinned.retain()
    let isActive = true
    fileRefs.ref(names)
    return {
      manifest: state,
      logs,
      manifestFile: file && { name: file.name, bytes: file.bytes },
      read: async (name, offset, length) => {
        const { files, volume } = this.#live()
        return files.readsInFlight.track(volume.read(name, offset, length))
      },
      release: () => {
        if (!isActive) return
        isActive = false
        pinned.release()
        fileRefs.unrefAndDeleteObsolete(names)
      },
    }
  }

  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    return this.#components?.events.on<Name>(name, listener as never) ?? (() => {})
  }

  close(isAwaited = false): Promise<void> {
    this.#closing ??= closeComponents(this.#components as Components, this.#isDeclared, isAwaited).finally(() => {
      this.#components = undefined
    })
    return this.#closing
  }

  /** If the disk is full and unflushed deletes could free space, frees it and tries the call once more. */
  async #retryWhenFull(call: (components: Components) => Promise<void>): Promise<void> {
    const { queue, diskSpace } = this.#writable()
    try {
      await call(this.#writable())
    } catch (error) {
      if (!isFailure(error, 'FULL') || !diskSpace.hasUnflushedDeletes || this.#closing) throw error
      await queue.runExclusive(() => diskSpace.reclaim())
      await call(this.#writable())
    }
  }
}
