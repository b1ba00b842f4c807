// The engine's front: it checks that a call is allowed, and passes it to the part that does the work.
import { ByteWriter } from '../base/byte-writer.ts'
import type { KeyRange, MaybePromise } from '../base/bytes.ts'
import { NEVER } from '../base/entry.ts'
import { failure, isFailure, type VarveError } from '../base/errors.ts'
import type { KeyspaceRecord } from '../lsm/manifest/version.ts'
import { LogRecord } from '../lsm/wal/log-record.ts'
import { type Batch, HAS_RANGE_DELETE, RANGE_DELETE, writeOperation } from '../lsm/wal/write-batch.ts'
import { closeParts } from './close.ts'
import type { Parts } from './components.ts'
import type { Events, LongCallOptions, Stats } from './contract/event-types.ts'
import type {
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
  WriteGuard,
} from './contract/store.ts'
import { checkGuard } from './read/conflict-check.ts'
import { HAS_EXPIRED } from './read/point-reader.ts'
import { Scan, type ScanSetting } from './read/scan.ts'
import { gatherStats } from './stats.ts'
import type { Rescue } from './write/write-queue.ts'

const closed = (): VarveError => failure('CLOSED', 'The database is closed. Open it again.')
const unlessExpired = (expiry: number | undefined): number | undefined => (expiry === HAS_EXPIRED ? undefined : expiry)

function recordOf(batch: Batch): LogRecord {
  const record = new LogRecord()
  record.add(batch)
  return record
}

export class Engine implements Store {
  readonly #parts: Parts
  readonly #scanSetting: ScanSetting
  /** Nothing is written, and no job runs, until an open has got as far as declaring its keyspaces. */
  #isDeclared = false
  #closing: Promise<void> | undefined

  constructor(parts: Parts) {
    this.#parts = parts
    this.#scanSetting = { files: parts.files, resolver: parts.resolver, checkOpen: () => this.#live() }
  }

  /** A method, since Node 20 reaches a private getter only through a slow call into its runtime. */
  #live(): Parts {
    if (this.#closing) throw closed()
    return this.#parts
  }

  #writable(): Parts {
    const parts = this.#live()
    if (parts.options.readOnly) throw failure('READ_ONLY', 'The database was opened with readOnly.')
    return parts
  }

  now(): number {
    return this.#parts.now()
  }

  async declare(declarations: readonly Declaration[]): Promise<KeyspaceRecord[]> {
    const { keyspaces, scheduler } = this.#live()
    const records = await keyspaces.declare(declarations)
    this.#isDeclared = true
    scheduler.noteActivity()
    return records
  }

  async keyspaces(): Promise<readonly KeyspaceRecord[]> {
    return this.#live().manifest.state.keyspaces
  }

  async dropKeyspace(name: string): Promise<void> {
    const { keyspaces, queue } = this.#writable()
    return keyspaces.drop(name, ({ start, end }) => {
      const out = new ByteWriter()
      writeOperation(out, RANGE_DELETE, start, end)
      return queue.write({ operations: out.view(), count: 1, traits: HAS_RANGE_DELETE }, 'strict')
    })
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
    const { tree, now } = this.#live()
    const nowMs = tree.view.hasExpiry ? now() : 0
    return new Scan(this.#scanSetting, tree.view, request, tree.sequenceOf(request.snapshot), nowMs)
  }

  snapshot(forGuard = false): StoreSnapshot {
    const { tree, scheduler } = this.#live()
    return tree.snapshot(() => scheduler.checkWhenIdle(), forGuard)
  }

  pace(): Promise<void> | undefined {
    return this.#parts.pacer.due(1)
  }

  write(batch: Batch, durability: Durability, guard?: WriteGuard): Promise<void> {
    try {
      if (guard && batch.count === 0) {
        const { tree, pacer, now } = this.#live()
        return checkGuard(guard, false, tree, this.#scanSetting, pacer, now())
      }
      const { queue, tree, pacer, now, room } = this.#writable()
      if (!guard) return queue.write(batch, durability)
      const record = recordOf(batch)
      return queue.alone(async () => {
        // An accepted write is finished even while the database closes.
        await checkGuard(guard, true, tree, { ...this.#scanSetting, checkOpen: () => undefined }, pacer, now())
        await room.commit(record, durability)
      })
    } catch (error) {
      return Promise.reject(error)
    }
  }

  async update(borrowedKey: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    const { queue, reader, room, now } = this.#writable()
    const key = borrowedKey.slice()
    return queue.alone(async () => {
      const nowMs = now()
      const expiresAtMs = unlessExpired(await reader.expiryOf(key, undefined, nowMs))
      const found = expiresAtMs === undefined ? undefined : reader.get(key, undefined, nowMs)
      const batch = rewrite(found instanceof Promise ? await found : found, expiresAtMs ?? NEVER)
      await room.commit(recordOf(batch), durability)
    })
  }

  watch(listener: (operations: Uint8Array | undefined) => void): () => void {
    return this.#live().announcer.on('commit', listener)
  }

  /** The number of a client's newest committed write, or 0. */
  receiptOf(client: string): number {
    const { tree, manifest } = this.#parts
    const holder = tree.memtables.find((memtable) => memtable.receipts.has(client)) ?? manifest.state
    return holder.receipts.get(client) ?? 0
  }

  /** Buffered writes that are not in the log. It can be read after `close`. */
  get backlog(): Batch {
    return this.#parts.committer.backlog
  }

  /** Lets an owner that was deposed pass the writes that it could not commit to its successor. */
  rescueWith(rescue: Rescue): void {
    this.#parts.queue.rescue = rescue
  }

  /** Resolves once every earlier write, buffered ones too, is in the log. */
  async logBuffered(): Promise<void> {
    const { queue, committer } = this.#live()
    return queue.alone(() => committer.logBacklog())
  }

  async flush(): Promise<void> {
    return this.#maintain((maintenance) => maintenance.flush())
  }

  async compact(range: KeyRange, options: LongCallOptions): Promise<void> {
    const own = { start: range.start.slice(), end: range.end.slice() }
    return this.#maintain((maintenance) => maintenance.compact(own, options))
  }

  async collectGarbage(): Promise<void> {
    return this.#maintain((maintenance) => maintenance.collectGarbage())
  }

  async settle(): Promise<void> {
    return this.#live().maintenance.settle()
  }

  async stats(): Promise<Stats> {
    return gatherStats(this.#live())
  }

  async unflushedVersions(key: Uint8Array): Promise<StoredVersion[]> {
    return this.#live().reader.unflushedVersions(key)
  }

  async pinFiles(): Promise<PinnedFiles> {
    const { tree, log, manifest, fileRefs } = this.#live()
    const { state, file } = manifest
    const logs = log.files.filter(({ number }) => number >= state.firstLog).map(({ name, bytes }) => ({ name, bytes }))
    const names = [...logs, ...(file ? [file] : [])].map(({ name }) => name)
    const held = tree.held.retain()
    let isHeld = true
    fileRefs.hold(names)
    return {
      manifest: state,
      logs,
      manifestFile: file && { name: file.name, bytes: file.bytes },
      read: async (name, offset, length) => {
        const { files, volume } = this.#live()
        return files.readings.track(volume.read(name, offset, length))
      },
      release: () => {
        if (!isHeld) return
        isHeld = false
        held.release()
        fileRefs.release(names)
      },
    }
  }

  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    return this.#parts.announcer.on<Name>(name, listener as never)
  }

  close(): Promise<void> {
    this.#closing ??= closeParts(this.#parts, this.#isDeclared)
    return this.#closing
  }

  /** On a full disk, the deletes that have been made are what makes room for the call. */
  async #maintain(call: (maintenance: Parts['maintenance']) => Promise<void>): Promise<void> {
    const { maintenance, queue, room } = this.#writable()
    try {
      await call(maintenance)
    } catch (error) {
      if (!isFailure(error, 'FULL') || !room.hasRemovals || this.#closing) throw error
      await queue.alone(() => room.reclaim())
      await call(this.#writable().maintenance)
    }
  }
}
