// One opener's calls, as the owner serves them. Arguments and results are plain data. What the engine holds open for
// the opener goes by a number that the opener chose, so it can be used before the owner has answered.

import { assert } from '../../base/assert.ts'
import { WaitGroup } from '../../base/async/serial.ts'
import type { KeyRange } from '../../base/bytes.ts'
import { failure, type VarveError } from '../../base/errors.ts'
import { rangeSetOfEdges } from '../../base/ranges/range-set.ts'
import { outdatedVersion } from '../../engine/contract/catalog.ts'
import type { Events } from '../../engine/contract/event-types.ts'
import type {
  Declaration,
  Durability,
  PinnedFiles,
  ScanRequest,
  StoredValue,
  StoreScan,
  StoreSnapshot,
} from '../../engine/contract/store.ts'
import type { Engine } from '../../engine/engine.ts'
import type { KeyspaceRecord } from '../../lsm/manifest/version.ts'
import { type Batch, EMPTY_BATCH, HAS_CATALOG, HAS_RECEIPT } from '../../lsm/wal/write-batch.ts'
import type { OperandMerger } from '../../merge-operator/operand-merger.ts'
import { checkUnused, declareBeside } from '../declarations.ts'
import type { Lease } from '../lease.ts'
import type { Bid } from '../protocol.ts'
import type { ConflictPriority } from './conflict-priority.ts'
import type { Handovers } from './handovers.ts'
import type { Upgrades } from './upgrades.ts'

export type Calls = Session['calls']
/** A ConflictCheck, with its snapshot's id and the edges of the ranges that were read. */
export type SentCheck = { snapshot: number; reads: string[]; readCount: number }
export type Emit = (name: string, event: unknown) => void

/** What the sessions of one owner share. */
export interface Owner {
  readonly engine: Engine
  readonly lease: Lease
  readonly priority: ConflictPriority
  readonly upgrades: Upgrades
  readonly handovers: Handovers
  /** By client. */
  readonly sessions: Map<string, Session>
  /** A direct buffered write has depended on a read, so it cannot be made again on what a successor holds. */
  hasBufferedConditions: boolean
  writing(isDirect: boolean): Engine
  drain(): Promise<unknown>
}

export function snapshotLost(): VarveError {
  return failure('SNAPSHOT_LOST', 'The tab that held this snapshot or cursor has handed the database over. Read again.')
}

const ownBytes = (value: StoredValue | undefined) => (value instanceof Uint8Array ? value.slice() : value)

export class Session {
  isClosed = false
  /** The version of the database that its program was written for. Unknown until its `open` has said. */
  version = Infinity
  /** By keyspace name. Present only for the owner's own session, since functions cannot be sent between tabs. */
  readonly #mergers: ReadonlyMap<string, OperandMerger | undefined> | undefined
  readonly server: Owner
  readonly client: string
  readonly emit: Emit
  readonly #held = new Map<number, [thing: unknown, release: () => void]>()
  /** Writes under way. A transaction's snapshot must outlast its conflict check, even if the session closes first. */
  readonly writes = new WaitGroup()
  readonly unanswered = new WaitGroup()
  readonly #emitCommit = (operations: unknown): unknown => this.isClosed || this.emit('commit', operations)
  #declared: Declaration[] = []
  /** What its declarations were answered with. */
  readonly records: KeyspaceRecord[] = []

  constructor(server: Owner, client: string, emit: Emit, mergers?: ReadonlyMap<string, OperandMerger | undefined>) {
    this.server = server
    this.client = client
    this.emit = emit
    this.#mergers = mergers
    server.sessions.set(client, this)
  }

  readonly calls = {
    /** The number of the client's newest logged write, once any from its last session has ended. */
    receipt: async () => {
      await this.server.drain()
      return this.#engine.receiptOf(this.client)
    },
    declare: async (declarations: Declaration[], readOnly: boolean) => {
      const withMergers = declarations.map((declared) => ({ ...declared, merger: this.#mergers?.get(declared.name) }))
      const records = await declareBeside(this.#engine, withMergers, this.#inUseElsewhere(), readOnly)
      this.#declared = [...this.#declared, ...declarations]
      this.records.push(...records)
      return records
    },
    undeclare: () => {
      this.#declared = []
    },
    runVersion: async (version: number) => {
      while (this.#engine.catalogChange) await this.#engine.catalogChange
      this.version = version
      this.server.upgrades.checkVersion(this)
    },
    lockForUpgrade: async (id: number, pauseMs: number) => {
      const release = await this.server.upgrades.lock(this, pauseMs)
      if (this.isClosed) release()
      else this.#held.set(id, [id, release])
      await this.server.drain()
    },
    dropKeyspace: (name: string) => {
      this.server.upgrades.checkVersion(this)
      checkUnused(name, this.#inUseElsewhere())
      return this.#engine.dropKeyspace(name)
    },
    get: (key: Uint8Array, snapshot?: number) => {
      const value = this.#engine.get(key, this.snapshot(snapshot))
      return value instanceof Promise ? value.then(ownBytes) : ownBytes(value)
    },
    expiryOf: (key: Uint8Array, snapshot?: number) => this.#engine.expiryOf(key, this.snapshot(snapshot)),
    snapshot: (id: number, forTransaction?: boolean) => {
      const snapshot = this.#engine.snapshot(forTransaction)
      this.#held.set(id, [snapshot, () => snapshot.release()])
    },
    scan: (id: number, request: Omit<ScanRequest, 'snapshot'>, snapshot?: number) => {
      const scan = this.#engine.scan({ ...request, snapshot: this.snapshot(snapshot) })
      this.#held.set(id, [scan, () => scan.close()])
    },
    next: (id: number, maxCount: number) => this.#find<StoreScan>(id).next(maxCount),
    seek: (id: number, key: Uint8Array) => this.#find<StoreScan>(id).seek(key),
    pinFiles: async (id: number) => {
      const { read, release, ...files } = await this.#engine.pinFiles()
      if (this.isClosed) release()
      else this.#held.set(id, [read, release])
      return files
    },
    read: (id: number, ...args: Parameters<PinnedFiles['read']>) => this.#find<PinnedFiles['read']>(id)(...args),
    /** Its events come under the name `id`. Releasing that cancels it. */
    compact: (id: number, range: KeyRange) => {
      const cancel = new AbortController()
      this.#held.set(id, [cancel, () => cancel.abort()])
      return this.#engine.compact(range, { signal: cancel.signal, onProgress: (step) => this.emit(`${id}`, step) })
    },
    listen: (id: number, name: keyof Events) => {
      this.calls.release(id)
      this.#held.set(id, [name, this.#engine.on(name, (event) => this.isClosed || this.emit(name, event))])
    },
    /** The opener gets one `commit` event with the operations that touch any of its ranges. */
    watch: (id: number, ranges: KeyRange[]) => {
      this.calls.release(id)
      this.#held.set(id, [ranges, this.#engine.watch(ranges, this.#emitCommit)])
    },
    validUntil: ({ snapshot, reads, readCount }: SentCheck) =>
      this.#engine.validUntil({ snapshot: this.#find(snapshot), reads: rangeSetOfEdges(reads), readCount }),
    release: (id: number) => {
      this.#held.get(id)?.[1]()
      this.#held.delete(id)
    },
    write: (batch: Batch, durability: Durability, sent?: SentCheck[]) => {
      assert(batch.traits & HAS_RECEIPT, 'a write from the outbox ends in a receipt')
      const server = this.server
      const readSets = sent?.map(({ reads }) => rangeSetOfEdges(reads)) ?? []
      const commit = async (): Promise<void> => {
        while (server.upgrades.delayOf(this)) await server.upgrades.delayOf(this)
        if (this.isClosed) return
        server.upgrades.checkVersion(this)
        const { version } = this.#engine
        const checks = sent?.map(({ snapshot, readCount }, i) => ({
          snapshot: this.#find<StoreSnapshot>(snapshot),
          reads: readSets[i],
          readCount,
        }))
        await this.writes.track(server.writing(false).write(batch, durability, checks))
        if (batch.traits & HAS_CATALOG) for (const other of server.sessions.values()) other.#noteUpgrade(version)
      }
      return server.priority.write(this, batch, readSets, commit)
    },
    sync: () => this.server.writing(false).write(EMPTY_BATCH, 'strict'),
    bid: (bid: Bid) => this.server.handovers.bid(this, bid),
    vote: (poll: number, isYes: boolean) => this.server.handovers.vote(this, poll, isYes),
    arrive: () => this.server.handovers.arrive(this.client),
    sequence: () => this.#engine.lastSequence,
    /** The engine's methods that take and give plain data. */
    plain: (name: PlainCall, key?: Uint8Array): Promise<unknown> => this.#engine[name](key as Uint8Array),
  }

  get isTrusted(): boolean {
    return this.server.lease.isValid
  }

  get #engine() {
    return this.server.engine
  }

  /** Once the session is closed, nothing is answered: the opener asks again in its next one. */
  serve(name: string, args: unknown[], resolve: (value: unknown) => void, reject: (error: unknown) => void): void {
    this.server.lease.whenValid(() => {
      if (!this.isClosed) this.answer(new Promise((give) => give(this.run(name, args))), resolve, reject)
    })
  }

  run(name: string, args: unknown[]): unknown {
    return (this.calls[name as keyof Calls] as (...args: unknown[]) => unknown)(...args)
  }

  answer(result: Promise<unknown>, resolve: (value: unknown) => void, reject: (error: unknown) => void): void {
    this.unanswered.track(result).then(
      (value) => this.isClosed || resolve(value),
      (error) => this.isClosed || reject(error),
    )
  }

  snapshot(id: number | undefined): StoreSnapshot | undefined {
    return id === undefined ? id : this.#find(id)
  }

  close(): void {
    this.isClosed = true
    this.server.sessions.delete(this.client)
    void this.writes.ended().then(() => {
      for (const id of this.#held.keys()) this.calls.release(id)
    })
  }

  #noteUpgrade(from: number): void {
    const to = this.#engine.version
    if (from <= this.version && this.version < to) this.emit('error', outdatedVersion(to, this.version))
  }

  #find<T>(id: number): T {
    const held = this.#held.get(id)
    if (!held) throw snapshotLost()
    return held[0] as T
  }

  #inUseElsewhere(): Declaration[] {
    return [...this.server.sessions.values()].flatMap((session) => (session === this ? [] : session.#declared))
  }
}

export type PlainCall =
  'keyspaces' | 'logBuffered' | 'flush' | 'collectGarbage' | 'settle' | 'stats' | 'unflushedVersions'
