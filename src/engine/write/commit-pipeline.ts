// Commits one group of writes: waits out a write stall, rotates a full memtable, appends to the write-ahead log, and
// applies the group to the memtable. Every method runs inside the write queue, so no two overlap.

import { assert } from '../../base/assert.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import { type Batch, HAS_EXPIRY, HAS_MERGE, HAS_RANGE_DELETE } from '../../lsm/wal/write-batch.ts'
import type { Scheduler } from '../background/scheduler.ts'
import type { Durability } from '../contract/store.ts'
import type { PointReader } from '../read/point-reader.ts'
import { batchCost } from '../state/memtable.ts'
import { decideExpiries } from './operand-expiry.ts'
import { expandSmallRangeDeletes, type SmallRangeDeps } from './small-range-deletes.ts'
import type { WriteController } from './write-controller.ts'

const MAX_WAL_BUFFER_BYTES = 1024 * 1024
/** Each range tombstone makes the next read sort them all again, so this many seal the memtable. */
const MAX_RANGE_TOMBSTONES = 64

/** With `low-space`, small range deletes are not expanded, which takes space. With `urgent`, nothing stalls either. */
export type CommitMode = 'normal' | 'low-space' | 'urgent'

export interface CommitPipelineDeps extends SmallRangeDeps {
  scheduler: Scheduler
  writeController: WriteController
  reader: PointReader
  /** The buffer was empty and has taken a write, so `logBuffered` must be called soon. */
  onFirstBuffered(): void
  /** For assertions. */
  isInWriteQueue(): boolean
}

export class CommitPipeline {
  acceptedBytes = 0
  readonly #deps: CommitPipelineDeps
  /** Buffered writes that are in the memtable, and not in the log yet. */
  readonly #walBuffer = new LogRecord()
  #isWalBufferStuck = false

  constructor(deps: CommitPipelineDeps) {
    this.#deps = deps
  }

  get walBuffer(): Batch {
    return this.#walBuffer
  }

  /** Returns no promise where the commit is already over. */
  commit(record: LogRecord, durability: Durability, mode: CommitMode = 'normal'): Promise<void> | undefined {
    const { lsm, log, writeController } = this.#deps
    assert(this.#deps.isInWriteQueue(), 'the commit pipeline runs inside the write queue')
    const bufferedBytes = this.#walBuffer.operationBytes
    const isSimple =
      record.count > 0 &&
      !(record.traits & HAS_RANGE_DELETE) &&
      !this.#mayInheritExpiry(record) &&
      lsm.active?.fits(batchCost(record)) &&
      !writeController.isStalling &&
      !log.poisonedBy &&
      (bufferedBytes === 0 || this.#mayBuffer(durability))
    return isSimple ? this.#logAndApply(record, record, durability) : this.#commitSlowly(record, durability, mode)
  }

  /** The log keeps call order, so no later write is logged first: while this fails, so does every write. */
  async logBuffered(): Promise<void> {
    const { lsm, log, manifest } = this.#deps
    assert(this.#deps.isInWriteQueue(), 'the commit pipeline runs inside the write queue')
    const walBuffer = this.#walBuffer
    if (walBuffer.count === 0) return
    this.#isWalBufferStuck = true
    if (log.poisonedBy) await this.#replacePoisonedLog()
    if (manifest.state.flushedSequence < lsm.lastSequence) {
      await log.append(walBuffer, lsm.lastSequence - walBuffer.count + 1, false)
    }
    walBuffer.reset()
    this.#isWalBufferStuck = false
  }

  /** Rotates the memtable: the active one waits to be flushed, and later writes go to a new one and a new log. */
  async seal(): Promise<void> {
    const { lsm, log, manifest, scheduler } = this.#deps
    assert(this.#deps.isInWriteQueue(), 'the commit pipeline runs inside the write queue')
    if (!lsm.active && (!log.poisonedBy || lsm.sealed.length > 0)) return
    if (!log.poisonedBy) await this.logBuffered()
    await log.endFile()
    lsm.seal(manifest.takeNumber())
    scheduler.wake()
  }

  #mayInheritExpiry({ traits }: LogRecord): boolean {
    return (traits & HAS_MERGE) !== 0 && ((traits & HAS_EXPIRY) !== 0 || this.#deps.lsm.readState.hasExpiry)
  }

  #mayBuffer(durability: Durability): boolean {
    return durability === 'buffered' && !this.#isWalBufferStuck && this.#walBuffer.operationBytes < MAX_WAL_BUFFER_BYTES
  }

  /** `asked` is what the callers wrote. What is logged differs from it in expiries and in small range deletes. */
  async #commitSlowly(asked: LogRecord, durability: Durability, mode: CommitMode): Promise<void> {
    const { lsm, log, writeController, options, reader, now } = this.#deps
    if (log.poisonedBy) await this.#replacePoisonedLog()
    if (!this.#mayBuffer(durability)) await this.logBuffered()
    const isUrgent = mode === 'urgent'
    const mayExpand = asked.traits & HAS_RANGE_DELETE && mode === 'normal'
    let record = mayExpand ? await expandSmallRangeDeletes(asked, this.#deps) : asked
    if (record.count === 0) {
      if (durability === 'strict') await log.sync()
      if (asked.count > 0) this.#deps.events.emit('commit', asked.operations)
      return
    }
    if (writeController.isStalling && !isUrgent) await writeController.stall(asked.operationBytes)
    if (this.#mayInheritExpiry(record)) record = await decideExpiries(record, lsm, reader, now())
    const cost = batchCost(record)
    if (!lsm.active?.fits(cost) || lsm.active.rangeTombstones.length >= MAX_RANGE_TOMBSTONES) {
      await this.seal()
      if (!isUrgent) await writeController.stallForFlush()
      lsm.startMemtable(Math.max(options.memtableBytes, cost))
    }
    return this.#logAndApply(asked, record, durability)
  }

  /** Once all that a poisoned log held is in tables, the log is no longer read, and a new one can start. */
  async #replacePoisonedLog(): Promise<void> {
    const { log, scheduler } = this.#deps
    await this.seal()
    await scheduler.until(() => !log.poisonedBy, ['flush'])
  }

  #logAndApply(asked: LogRecord, record: LogRecord, durability: Durability): Promise<void> | undefined {
    const { lsm, log, onFirstBuffered } = this.#deps
    if (durability === 'buffered') {
      if (this.#walBuffer.count === 0) onFirstBuffered()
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
    scheduler.noteActivity()
    events.emit('commit', asked.operations)
  }
}
