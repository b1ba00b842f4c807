// Routes each write. An owner that is alone writes directly: straight to its engine, with no copy and no
// receipt. Every other write goes through the outbox, in call order.
import { Serial } from '../../base/async/serial.ts'
import { keyAfter } from '../../base/bytes.ts'
import { NEVER } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import type { Durability, Rewrite, Store } from '../../engine/contract/store.ts'
import type { Engine } from '../../engine/engine.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import { type Batch, copyBatch } from '../../lsm/wal/write-batch.ts'
import { type SentCheck, type Session, snapshotLost } from '../owner/session.ts'
import type { Outbox } from './outbox.ts'
import type { RpcClient } from './rpc-client.ts'

const MAX_GROUP_BYTES = MIB

interface Group {
  record: LogRecord
  durability: Durability
  written: Promise<void>
}

/** A write that depends on a read is never only buffered: a handover would repeat it when that read is out of date. */
const logged = (durability: Durability): Durability => (durability === 'buffered' ? 'relaxed' : durability)

export class WriteRouter {
  readonly #rpc: RpcClient
  readonly #outbox: Outbox
  readonly #order = new Serial()
  /** The newest group of writes, for as long as later ones can still join it. */
  #group: Group | undefined

  constructor(rpc: RpcClient, outbox: Outbox) {
    this.#rpc = rpc
    this.#outbox = outbox
  }

  /** Resolves when the calls so far have ended. */
  get pending(): Promise<void> | undefined {
    return this.#order.pending
  }

  write(batch: Batch, durability: Durability): Promise<void> {
    const engine = !this.#order.pending && this.#direct()
    if (engine) return engine.write(batch, durability)
    let group = this.#group
    if (group?.durability !== durability || group.record.operationBytes + batch.operations.length > MAX_GROUP_BYTES) {
      const record = new LogRecord()
      const written = this.inOrder(async () => {
        // The rest of this tick's writes join.
        await undefined
        if (this.#group?.record === record) this.#group = undefined
        return this.#direct()?.write(record, durability) ?? this.#outbox.deliver(record, durability)
      })
      group = this.#group = { record, durability, written }
    }
    group.record.add(batch)
    return group.written
  }

  writeChecked(borrowed: Batch, durability: Durability, conflictCheck: SentCheck): Promise<void> {
    const batch = copyBatch(borrowed)
    return this.inOrder(
      () =>
        this.#conditionally(durability, (engine, session) =>
          engine.write(batch, durability, session.conflictCheck(conflictCheck)),
        ) ?? this.#outbox.deliver(batch, logged(durability), conflictCheck),
    )
  }

  /** Tries again after a conflict or a handover. An error from `rewrite` is the caller's, whatever its code. */
  update(store: Store, key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    let hasRewriteThrown = false
    const watched: Rewrite = (...stored) => {
      hasRewriteThrown = true
      const batch = rewrite(...stored)
      hasRewriteThrown = false
      return batch
    }
    return this.inOrder(async () => {
      for (;;) {
        try {
          const direct = this.#conditionally(durability, (engine) => engine.update(key, watched, durability))
          return await (direct ?? this.#updateAsTransaction(store, key, watched, durability))
        } catch (error) {
          if (hasRewriteThrown || !(isFailure(error, 'CONFLICT') || isFailure(error, 'SNAPSHOT_LOST'))) throw error
        }
      }
    })
  }

  /** `rewrite` can run only in this tab, so the key is read at a snapshot, and the owner checks that it is unchanged. */
  async #updateAsTransaction(store: Store, key: Uint8Array, rewrite: Rewrite, durability: Durability): Promise<void> {
    const startedAtMs = store.now()
    const snapshot = store.snapshot(true) as Held
    try {
      const read = async (method: 'get' | 'expiryOf') => {
        const found = store[method](key, snapshot)
        return found instanceof Uint8Array ? found.slice() : found
      }
      const [value, expiresAtMs] = (await Promise.all([read('get'), read('expiryOf')])) as Parameters<Rewrite>
      const check = { snapshot: snapshot.id, startedAtMs, reads: [{ start: key, end: keyAfter(key) }] }
      await this.#outbox.deliver(copyBatch(rewrite(value, expiresAtMs ?? NEVER)), logged(durability), check)
    } finally {
      snapshot.release()
    }
  }

  /** Runs `call` after the earlier writes have ended, and before any later one starts. */
  inOrder<T>(call: () => Promise<T>): Promise<T> {
    this.#group = undefined
    return this.#order.runAtOnce(async () => call())
  }

  #direct(): Engine | undefined {
    const server = this.#rpc.connection?.session?.server
    // A snapshot may be waiting for the lease, and must not see a later write.
    return server?.sessions.size === 1 && this.#outbox.isEmpty && !server.lease.isChecking
      ? server.writing(true)
      : undefined
  }

  /** A direct write that depends on a read; undefined where it cannot be direct. */
  #conditionally(durability: Durability, write: (engine: Engine, session: Session) => Promise<void>) {
    const session = this.#rpc.local
    const engine = session && this.#direct()
    if (!engine) return undefined
    session.server.hasBufferedConditions ||= durability === 'buffered'
    return session.writes.track(write(engine, session)).catch((error) => {
      throw session.isClosed && isFailure(error, 'LOCKED') ? snapshotLost() : error
    })
  }
}

/** A snapshot as openers name it to the owner. */
export interface Held {
  id: number
  release(): void
}
