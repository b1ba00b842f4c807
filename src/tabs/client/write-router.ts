// Routes each write. An owner that is alone writes directly: straight to its engine, with no copy and no
// receipt. Every other write goes through the outbox, in call order.
import { Serial } from '../../base/async/serial.ts'
import { isFailure } from '../../base/errors.ts'
import type { ConflictCheck, Durability, Rewrite, Store, StoreSnapshot } from '../../engine/contract/store.ts'
import type { Engine } from '../../engine/engine.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import { type Batch, copyBatch, HAS_INDEX_KEYS } from '../../lsm/wal/write-batch.ts'
import { type Session, snapshotLost } from '../owner/session.ts'
import {
  type Caller,
  FIRST_UPDATE_COUNT,
  type Held,
  isRefusal,
  logged,
  MAX_GROUP_BYTES,
  sendTransactions,
  sendUpdates,
  separatorAfter,
  type TransactionCall,
  type UpdateCall,
} from './dependent-writes.ts'
import type { Outbox } from './outbox.ts'
import type { RpcClient } from './rpc-client.ts'

interface Group {
  record: LogRecord
  /** The record's size in bytes and in operations before its first call, and after each. */
  edges: [bytes: number, count: number][]
  /** By the number of the call. */
  failures: Map<number, unknown>
  durability: Durability
  written: Promise<void>
}

/** Consecutive updates, or consecutive transactions, which can share a commit. */
interface DependentGroup {
  isUpdates: boolean
  durability: Durability
  calls: (UpdateCall | TransactionCall)[]
}

export class WriteRouter {
  readonly #store: Store
  readonly #rpc: RpcClient
  readonly #outbox: Outbox
  /** False where only a receipt can tell whether a lost engine had logged a write. */
  readonly #mayWriteDirectly: boolean
  readonly #order = new Serial()
  /** The newest group of writes, for as long as later ones can still join it. */
  #group: Group | undefined
  #dependentGroup: DependentGroup | undefined

  constructor(store: Store, rpc: RpcClient, outbox: Outbox, mayWriteDirectly: boolean) {
    this.#mayWriteDirectly = mayWriteDirectly
    this.#store = store
    this.#rpc = rpc
    this.#outbox = outbox
  }

  /** Resolves when the calls so far have ended. */
  get pending(): Promise<void> | undefined {
    return this.#order.pending
  }

  write(batch: Batch, durability: Durability): Promise<void> {
    const direct = !this.#order.pending && this.#writeDirectly(batch, durability)
    if (direct) return direct
    let group = this.#group
    if (group?.durability !== durability || group.record.operationBytes + batch.operations.length > MAX_GROUP_BYTES) {
      const record = new LogRecord()
      const written = this.inOrder(async () => {
        // The rest of this tick's writes join.
        await undefined
        if (this.#group?.record === record) this.#group = undefined
        return this.#send(created, 0, created.edges.length - 1)
      })
      const created: Group = { record, edges: [[0, 0]], failures: new Map(), durability, written }
      group = this.#group = created
    }
    const { record, edges, failures, written } = group
    record.add(batch).add(separatorAfter(batch))
    const number = edges.push([record.operationBytes, record.count]) - 2
    return written.then(() => (failures.has(number) ? Promise.reject(failures.get(number)) : undefined))
  }

  /**
   * A receipt stands for a whole write, so the owner takes or refuses it whole. Halving it finds the calls at fault.
   */
  async #send(group: Group, first: number, end: number): Promise<void> {
    const { record, edges, failures, durability } = group
    const operations = record.operations.subarray(edges[first][0], edges[end][0])
    const batch = { operations, count: edges[end][1] - edges[first][1], traits: record.traits }
    try {
      await (this.#writeDirectly(batch, durability) ??
        this.#outbox.deliver(batch, batch.traits & HAS_INDEX_KEYS ? logged(durability) : durability))
    } catch (error) {
      if (end - first > 1 && isRefusal(error, batch)) {
        const middle = (first + end) >> 1
        await this.#send(group, first, middle)
        await this.#send(group, middle, end)
      } else for (let number = first; number < end; number++) failures.set(number, error)
    }
  }

  #writeDirectly(batch: Batch, durability: Durability): Promise<void> | undefined {
    const engine = this.#direct()
    const server = this.#rpc.connection?.session?.server
    // What the indexes were given depends on what they held.
    if (engine && server && batch.traits & HAS_INDEX_KEYS) server.hasBufferedConditions ||= durability === 'buffered'
    return engine?.write(batch, durability)
  }

  writeChecked(batch: Batch, durability: Durability, check: ConflictCheck): Promise<void> {
    return new Promise((resolve, reject) => this.#join({ batch: copyBatch(batch), check, resolve, reject }, durability))
  }

  /** Tries again after a conflict or a handover. */
  update(key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    return new Promise((resolve, reject) => this.#join({ key, rewrite, resolve, reject }, durability))
  }

  /** Runs `call` after the earlier writes have ended, and before any later one starts. */
  inOrder<T>(call: () => Promise<T>): Promise<T> {
    this.#group = this.#dependentGroup = undefined
    return this.#order.runAtOnce(async () => call())
  }

  #direct(): Engine | undefined {
    const session = this.#rpc.connection?.session
    const server = session?.server
    if (!this.#mayWriteDirectly || !session || !server?.upgrades.admits(session)) return undefined
    // A snapshot may be waiting for the lease, and must not see a later write.
    return server.sessions.size === 1 && this.#outbox.isEmpty && !server.lease.isChecking
      ? server.writing(true)
      : undefined
  }

  #join(call: UpdateCall | TransactionCall, durability: Durability): void {
    const isUpdates = 'rewrite' in call
    const open = this.#dependentGroup
    if (open?.isUpdates === isUpdates && (open.durability === 'buffered') === (durability === 'buffered')) {
      if (durability === 'strict') open.durability = durability
      open.calls.push(call)
      return
    }
    const group = { isUpdates, durability, calls: [call] }
    this.inOrder(() => this.#commitDependent(group)).catch((error) => {
      for (const { reject } of group.calls) reject(error)
    })
    this.#dependentGroup = group
  }

  async #commitDependent(group: DependentGroup): Promise<void> {
    // The rest of this tick's calls join.
    await undefined
    if (this.#dependentGroup === group) this.#dependentGroup = undefined
    const { durability } = group
    for (let { calls } = group, maxCount = FIRST_UPDATE_COUNT; calls.length > 0; ) {
      const session = this.#rpc.local
      const engine = session && this.#direct()
      if (engine) calls = await commitDirectly(engine, session, calls, durability)
      else if (group.isUpdates) {
        const count = await sendUpdates(this.#store, this.#outbox, calls.slice(0, maxCount) as UpdateCall[], durability)
        maxCount = count === maxCount ? 4 * count : count || maxCount
        calls = calls.slice(count)
      } else calls = calls.slice(await sendTransactions(this.#outbox, calls as TransactionCall[], durability))
    }
  }
}

/** Returns the updates that are to be made again, because another tab has taken over. */
async function commitDirectly(
  engine: Engine,
  session: Session,
  calls: DependentGroup['calls'],
  durability: Durability,
) {
  session.server.hasBufferedConditions ||= durability === 'buffered'
  const commit = async (call: UpdateCall | TransactionCall): Promise<void> => {
    if ('rewrite' in call) return engine.update(call.key, call.rewrite, durability)
    const snapshot = session.snapshot((call.check.snapshot as Held).id) as StoreSnapshot
    return engine.write(call.batch, durability, { ...call.check, snapshot })
  }
  const deposed = new Set<Caller>()
  const settle = (call: UpdateCall | TransactionCall) =>
    commit(call).then(call.resolve, (error) => {
      if (!session.isClosed || !isFailure(error, 'LOCKED')) call.reject(error)
      else if ('rewrite' in call) deposed.add(call)
      else call.reject(snapshotLost())
    })
  await session.writes.track(Promise.all(calls.map(settle)))
  return calls.filter((call) => deposed.has(call))
}
