// Takes a group from the write queue through its steps: decide expiries, find room, log, apply.
// Every method runs inside the queue, so no two overlap.

import type { Manifest } from '../../lsm/manifest/manifest.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import type { WriteAheadLog } from '../../lsm/wal/write-ahead-log.ts'
import { type Batch, HAS_EXPIRY, HAS_MERGE, HAS_RANGE_DELETE } from '../../lsm/wal/write-batch.ts'
import type { Scheduler } from '../background/scheduler.ts'
import type { Durability } from '../contract/store.ts'
import type { EngineEvents } from '../state/events.ts'
import type { LsmState } from '../state/lsm-state.ts'
import { batchCost } from '../state/memtable.ts'
import type { WriteController } from './write-controller.ts'

const MAX_WAL_BUFFER_BYTES = 1024 * 1024
// A scan leaps over a cleared range only in a memtable that holds nothing newer, and each range delete costs the
// next read a new view. So a range delete ends a memtable that has many entries, or many of its kind.
const ENTRIES_SEALED_BY_A_TOMBSTONE = 1024
const MAX_RANGE_TOMBSTONES = 64

export interface CommitPipelineDeps {
  lsm: LsmState
  log: WriteAheadLog
  manifest: Manifest
  scheduler: Scheduler
  writeController: WriteController
  events: EngineEvents
  memtableBytes: number
  decideExpiries(record: LogRecord): Promise<LogRecord>
  /** Arranges a call of `logBuffered`. */
  logBacklogSoon(): void
}

export class CommitPipeline {
  acceptedBytes = 0
  readonly #deps: CommitPipelineDeps
  /** Buffered writes that are in the memtable, and not in the log yet. */
  readonly #walBuffer = new LogRecord()
  #isWalBufferStuck = false
  #sealBeforeNextWrite = false

  constructor(deps: CommitPipelineDeps) {
    this.#deps = deps
  }

  get walBuffer(): Batch {
    return this.#walBuffer
  }

  /** Returns no promise where the commit is already over. An urgent one does not wait for background work. */
  commit(record: LogRecord, durability: Durability, isUrgent = false): Promise<void> | undefined {
    const { lsm, log, writeController } = this.#deps
    const bufferedBytes = this.#walBuffer.operationBytes
    const isSimple =
      record.count > 0 &&
      !this.#mayInheritExpiry(record) &&
      lsm.active?.fits(batchCost(record)) &&
      !this.#sealBeforeNextWrite &&
      writeController.isFree &&
      !log.poisonedBy &&
      (bufferedBytes === 0 || this.#mayBuffer(durability))
    return isSimple ? this.#logAndApply(record, record, durability) : this.#commitSlowly(record, durability, isUrgent)
  }

  /** Nothing passes the backlog: while this fails, so does every write. */
  async logBuffered(): Promise<void> {
    const { lsm, log, manifest } = this.#deps
    const walBuffer = this.#walBuffer
    if (walBuffer.count === 0) return
    this.#isWalBufferStuck = true
    if (log.poisonedBy) await this.#replaceBrokenLog()
    if (manifest.state.flushedSequence < lsm.lastSequence) {
      await log.append(walBuffer, lsm.lastSequence - walBuffer.count + 1, false)
    }
    walBuffer.reset()
    this.#isWalBufferStuck = false
  }

  /** Hands the active memtable over to be flushed. Later writes go to a new log. */
  async seal(): Promise<void> {
    const { lsm, log, manifest, scheduler } = this.#deps
    if (!lsm.active && (!log.poisonedBy || lsm.sealed.length > 0)) return
    if (!log.poisonedBy) await this.logBuffered()
    await log.endFile()
    lsm.seal(manifest.takeNumber())
    this.#sealBeforeNextWrite = false
    scheduler.wake()
  }

  #mayInheritExpiry({ traits }: LogRecord): boolean {
    return (traits & HAS_MERGE) !== 0 && ((traits & HAS_EXPIRY) !== 0 || this.#deps.lsm.readState.hasExpiry)
  }

  #mayBuffer(durability: Durability): boolean {
    return durability === 'buffered' && !this.#isWalBufferStuck && this.#walBuffer.operationBytes < MAX_WAL_BUFFER_BYTES
  }

  async #commitSlowly(asked: LogRecord, durability: Durability, isUrgent: boolean): Promise<void> {
    const { lsm, log, writeController, memtableBytes, decideExpiries } = this.#deps
    if (log.poisonedBy) await this.#replaceBrokenLog()
    if (!this.#mayBuffer(durability)) await this.logBuffered()
    if (asked.count === 0) return durability === 'strict' ? log.sync() : undefined
    if (!writeController.isFree && !isUrgent) await writeController.admit(asked.operationBytes)
    const record = this.#mayInheritExpiry(asked) ? await decideExpiries(asked) : asked
    const cost = batchCost(record)
    if (this.#sealBeforeNextWrite || !lsm.active?.fits(cost)) {
      await this.seal()
      if (!isUrgent) await writeController.admitMemtable()
      lsm.startMemtable(Math.max(memtableBytes, cost))
    }
    return this.#logAndApply(asked, record, durability)
  }

  /** Once all that a broken log held is in tables, the log is no longer read, and a new one can start. */
  async #replaceBrokenLog(): Promise<void> {
    const { log, scheduler } = this.#deps
    await this.seal()
    await scheduler.until(() => !log.poisonedBy, ['flush'])
  }

  #logAndApply(asked: LogRecord, record: LogRecord, durability: Durability): Promise<void> | undefined {
    const { lsm, log, logBacklogSoon } = this.#deps
    if (durability === 'buffered') {
      if (this.#walBuffer.count === 0) logBacklogSoon()
      this.#walBuffer.add(record)
    } else {
      const logged = log.append(record, lsm.lastSequence + 1, durability === 'strict')
      if (logged && lsm.active) lsm.active.promisedBytes = batchCost(record)
      if (logged) return logged.then(() => this.#apply(asked, record))
    }
    this.#apply(asked, record)
    return undefined
  }

  #apply(asked: LogRecord, record: LogRecord): void {
    const { lsm, scheduler, events } = this.#deps
    lsm.apply(record)
    this.acceptedBytes += asked.operationBytes
    if (record.traits & HAS_RANGE_DELETE && lsm.active) {
      this.#sealBeforeNextWrite =
        lsm.active.count > ENTRIES_SEALED_BY_A_TOMBSTONE || lsm.active.clears.length >= MAX_RANGE_TOMBSTONES
    }
    scheduler.noteActivity()
    events.emit('commit', asked.operations)
  }
}
