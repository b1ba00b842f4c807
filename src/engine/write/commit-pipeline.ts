// Takes a group from the write queue through its steps: decide expiries, find room, log, apply.
// Every method runs inside the queue, so no two overlap.

import type { Manifest } from '../../lsm/manifest/manifest.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import type { WriteAheadLog } from '../../lsm/wal/write-ahead-log.ts'
import { type Batch, HAS_EXPIRY, HAS_MERGE, HAS_RANGE_DELETE } from '../../lsm/wal/write-batch.ts'
import type { Scheduler } from '../background/scheduler.ts'
import type { Durability } from '../contract/store.ts'
import type { Announcer } from '../state/events.ts'
import type { Tree } from '../state/lsm-state.ts'
import { batchCost } from '../state/memtable.ts'
import type { Throttle } from './write-controller.ts'

const MAX_BACKLOG_BYTES = 1024 * 1024
// A scan leaps over a cleared range only in a memtable that holds nothing newer, and each range delete costs the
// next read a new view. So a range delete ends a memtable that has many entries, or many of its kind.
const ENTRIES_SEALED_BY_A_TOMBSTONE = 1024
const MAX_RANGE_TOMBSTONES = 64

export interface CommitterSetting {
  tree: Tree
  log: WriteAheadLog
  manifest: Manifest
  scheduler: Scheduler
  throttle: Throttle
  announcer: Announcer
  memtableBytes: number
  decideExpiries(record: LogRecord): Promise<LogRecord>
  /** Arranges a call of `logBacklog`. */
  logBacklogSoon(): void
}

export class Committer {
  acceptedBytes = 0
  readonly #setting: CommitterSetting
  /** Buffered writes that are in the memtable, and not in the log yet. */
  readonly #backlog = new LogRecord()
  #backlogIsStuck = false
  #sealBeforeNextWrite = false

  constructor(setting: CommitterSetting) {
    this.#setting = setting
  }

  get backlog(): Batch {
    return this.#backlog
  }

  /** Returns no promise where the commit is already over. An urgent one does not wait for background work. */
  commit(record: LogRecord, durability: Durability, isUrgent = false): Promise<void> | undefined {
    const { tree, log, throttle } = this.#setting
    const backlogBytes = this.#backlog.operationBytes
    const isSimple =
      record.count > 0 &&
      !this.#mayInheritExpiry(record) &&
      tree.active?.hasRoom(batchCost(record)) &&
      !this.#sealBeforeNextWrite &&
      throttle.isFree &&
      !log.poisonedBy &&
      (backlogBytes === 0 || this.#mayJoinBacklog(durability))
    return isSimple ? this.#logAndApply(record, record, durability) : this.#commitSlowly(record, durability, isUrgent)
  }

  /** Nothing passes the backlog: while this fails, so does every write. */
  async logBacklog(): Promise<void> {
    const { tree, log, manifest } = this.#setting
    const backlog = this.#backlog
    if (backlog.count === 0) return
    this.#backlogIsStuck = true
    if (log.poisonedBy) await this.#replaceBrokenLog()
    if (manifest.state.flushedSequence < tree.lastSequence) {
      await log.append(backlog, tree.lastSequence - backlog.count + 1, false)
    }
    backlog.reset()
    this.#backlogIsStuck = false
  }

  /** Hands the active memtable over to be flushed. Later writes go to a new log. */
  async seal(): Promise<void> {
    const { tree, log, manifest, scheduler } = this.#setting
    if (!tree.active && (!log.poisonedBy || tree.sealed.length > 0)) return
    if (!log.poisonedBy) await this.logBacklog()
    await log.endFile()
    tree.seal(manifest.takeNumber())
    this.#sealBeforeNextWrite = false
    scheduler.wake()
  }

  #mayInheritExpiry({ traits }: LogRecord): boolean {
    return (traits & HAS_MERGE) !== 0 && ((traits & HAS_EXPIRY) !== 0 || this.#setting.tree.view.hasExpiry)
  }

  #mayJoinBacklog(durability: Durability): boolean {
    return durability === 'buffered' && !this.#backlogIsStuck && this.#backlog.operationBytes < MAX_BACKLOG_BYTES
  }

  async #commitSlowly(asked: LogRecord, durability: Durability, isUrgent: boolean): Promise<void> {
    const { tree, log, throttle, memtableBytes, decideExpiries } = this.#setting
    if (log.poisonedBy) await this.#replaceBrokenLog()
    if (!this.#mayJoinBacklog(durability)) await this.logBacklog()
    if (asked.count === 0) return durability === 'strict' ? log.sync() : undefined
    if (!throttle.isFree && !isUrgent) await throttle.admit(asked.operationBytes)
    const record = this.#mayInheritExpiry(asked) ? await decideExpiries(asked) : asked
    const cost = batchCost(record)
    if (this.#sealBeforeNextWrite || !tree.active?.hasRoom(cost)) {
      await this.seal()
      if (!isUrgent) await throttle.admitMemtable()
      tree.startMemtable(Math.max(memtableBytes, cost))
    }
    return this.#logAndApply(asked, record, durability)
  }

  /** Once all that a broken log held is in tables, the log is no longer read, and a new one can start. */
  async #replaceBrokenLog(): Promise<void> {
    const { log, scheduler } = this.#setting
    await this.seal()
    await scheduler.until(() => !log.poisonedBy, ['flush'])
  }

  #logAndApply(asked: LogRecord, record: LogRecord, durability: Durability): Promise<void> | undefined {
    const { tree, log, logBacklogSoon } = this.#setting
    if (durability === 'buffered') {
      if (this.#backlog.count === 0) logBacklogSoon()
      this.#backlog.add(record)
    } else {
      const logged = log.append(record, tree.lastSequence + 1, durability === 'strict')
      if (logged && tree.active) tree.active.promisedBytes = batchCost(record)
      if (logged) return logged.then(() => this.#apply(asked, record))
    }
    this.#apply(asked, record)
    return undefined
  }

  #apply(asked: LogRecord, record: LogRecord): void {
    const { tree, scheduler, announcer } = this.#setting
    tree.apply(record)
    this.acceptedBytes += asked.operationBytes
    if (record.traits & HAS_RANGE_DELETE && tree.active) {
      this.#sealBeforeNextWrite =
        tree.active.count > ENTRIES_SEALED_BY_A_TOMBSTONE || tree.active.clears.length >= MAX_RANGE_TOMBSTONES
    }
    scheduler.noteActivity()
    announcer.announce('commit', asked.operations)
  }
}
