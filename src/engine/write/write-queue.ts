// Group commit. There is one queue, so writes commit in call order. Writes that arrive in the same tick, or while
// another group commits, form a group: one log record, at most one sync, and one promise.
//
// A write that depends on a read (an update, a transaction) is prepared when it reaches the front. It shares a commit
// with its neighbours too, but is judged by itself, on the state that the writes before it
// leave, and has its own promise.

import type { Pacer } from '../../base/async/pacer.ts'
import { ignoreFailure } from '../../base/async/serial.ts'
import { isFailure } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import type { Batch } from '../../lsm/wal/write-batch.ts'
import type { Durability } from '../contract/store.ts'
import type { DiskSpaceGuard } from './disk-space-guard.ts'
import { PendingWrites } from './pending-writes.ts'

export type CommitFailureHandler = (error: unknown, batch: Batch, durability: Durability) => Promise<void>

/** Gives the batch to write, or throws to refuse this write alone. It must read through `pending`. */
export type PrepareWrite = (pending: PendingWrites) => Promise<Batch>

const MAX_GROUP_BYTES = MIB
const RESOLVED = Promise.resolve()

/**
 * A place in the queue: writes that commit together in `record`, a write to `prepare`, or a `task` that runs by itself.
 */
class WriteGroup {
  next: WriteGroup | undefined
  record: LogRecord | undefined
  durability: Durability = 'relaxed'
  isExempt = false
  prepare: PrepareWrite | undefined
  asked: Batch | undefined
  /** What `prepare` threw. It may rest on pending writes, so it is reported only once they have committed. */
  refusal: { error: unknown } | undefined
  task: (() => unknown) | undefined
  resolve!: () => void
  reject!: (error: unknown) => void
  readonly ended = new Promise<void>((resolve, reject) => {
    this.resolve = resolve
    this.reject = reject
  })
}

export class WriteQueue {
  /** Where set, it settles each group whose commit has failed. */
  onCommitFailure: CommitFailureHandler | undefined
  /** From the moment that a group is queued until the queue is empty again. */
  isRunning = false
  readonly #diskSpace: DiskSpaceGuard
  readonly #pacer: Pacer
  readonly #groupBytes: number
  #first: WriteGroup | undefined
  #last: WriteGroup | undefined
  #spareRecord: LogRecord | undefined

  constructor(diskSpace: DiskSpaceGuard, pacer: Pacer, memtableBytes: number) {
    this.#diskSpace = diskSpace
    this.#pacer = pacer
    this.#groupBytes = Math.min(MAX_GROUP_BYTES, memtableBytes / 4)
  }

  write(batch: Batch, durability: Durability): Promise<void> {
    let group = this.#last
    const isExempt = this.#diskSpace.isExempt(batch)
    // A buffered write must not wait for the log, so it joins only its own kind.
    const joins =
      group?.record &&
      group.isExempt === isExempt &&
      (group.durability === 'buffered') === (durability === 'buffered') &&
      group.record.operationBytes + batch.operations.length <= this.#groupBytes
    if (!group || !joins) {
      group = this.#enqueue()
      group.record = this.#spareRecord ?? new LogRecord()
      group.durability = durability
      group.isExempt = isExempt
      this.#spareRecord = undefined
    }
    if (durability === 'strict') group.durability = durability
    group.record?.add(batch)
    return group.ended
  }

  /** `asked` is the write in a form that any engine can prepare. It is what `onCommitFailure` is given. */
  writePrepared(prepare: PrepareWrite, durability: Durability, asked?: Batch): Promise<void> {
    const group = this.#enqueue()
    group.prepare = prepare
    group.asked = asked
    group.durability = durability
    return group.ended
  }

  /** Runs `task` after every earlier write has ended, and before any later one starts. Never await it from a task. */
  runExclusive(task: () => unknown): Promise<void> {
    const group = this.#enqueue()
    group.task = task
    return group.ended
  }

  #enqueue(): WriteGroup {
    const group = new WriteGroup()
    if (this.#last) this.#last.next = group
    else this.#first = group
    this.#last = group
    if (!this.isRunning) {
      this.isRunning = true
      RESOLVED.then(this.#run)
    }
    return group
  }

  readonly #run = (): void => {
    for (let group = this.#first; group; group = this.#first) {
      const pause = this.#pacer.due(group.record ? 1 + (group.record.operationBytes >> 8) : 1)
      if (pause) {
        pause.then(this.#run)
        return
      }
      if (group.prepare || (group.record && group.next?.prepare)) {
        this.#commitShared(group).then(this.#run)
        return
      }
      this.#dequeue(group)
      if (!this.#commit(group)) return
    }
    this.isRunning = false
  }

  #dequeue(group: WriteGroup): void {
    this.#first = group.next
    if (!group.next) this.#last = undefined
  }

  /** Commits `first` with as many of the groups that are queued behind it now as may share a commit. Never rejects. */
  async #commitShared(first: WriteGroup): Promise<void> {
    const last = this.#last
    const members: WriteGroup[] = []
    const pending = new PendingWrites(() => this.#commitMembers(members.splice(0), pending.take()))
    const mayJoin = ({ task, durability, record }: WriteGroup): boolean =>
      !task &&
      !this.#diskSpace.isLow &&
      (durability === 'buffered') === (first.durability === 'buffered') &&
      pending.record.operationBytes + (record?.operationBytes ?? 0) < this.#groupBytes
    for (let group = first; ; group = group.next) {
      this.#dequeue(group)
      try {
        const batch = group.record ?? (await (group.prepare as PrepareWrite)(pending))
        pending.record.add(batch)
        members.push(group)
      } catch (error) {
        group.refusal = { error }
        // A read that the storage failed rests on no pending write, so it does not share their outcome.
        if (members.length > 0 && !isFailure(error, 'IO') && !isFailure(error, 'FULL')) members.push(group)
        else this.#fail(group, error)
      }
      if (group === last || !group.next) break
      await this.#pacer.due(1)
      if (!mayJoin(group.next)) break
    }
    // The members have been told of a failure.
    await ignoreFailure(pending.commit())
  }

  async #commitMembers(members: WriteGroup[], record: LogRecord): Promise<void> {
    if (members.length === 0) return
    const isStrict = members.some(({ durability, refusal }) => durability === 'strict' && !refusal)
    try {
      await this.#diskSpace.commit(record, isStrict ? 'strict' : members[0].durability)
    } catch (error) {
      for (const group of members) this.#fail(group, error)
      throw error
    }
    for (const group of members) {
      if (group.refusal) group.reject(group.refusal.error)
      else this.#finish(group)
    }
  }

  /** False where the commit is asynchronous. It then resumes the queue when it ends. */
  #commit(group: WriteGroup): boolean {
    let outcome: unknown
    try {
      outcome = group.record ? this.#diskSpace.commit(group.record, group.durability) : group.task?.()
    } catch (error) {
      this.#fail(group, error)
      return true
    }
    if (!(outcome instanceof Promise)) {
      this.#finish(group)
      return true
    }
    outcome
      .then(
        () => this.#finish(group),
        (error) => this.#fail(group, error),
      )
      .then(this.#run)
    return false
  }

  #fail(group: WriteGroup, error: unknown): void {
    const asked = group.record ?? group.asked
    if (asked && this.onCommitFailure)
      this.onCommitFailure(error, asked, group.durability).then(group.resolve, group.reject)
    else group.reject(error)
  }

  #finish({ record, resolve }: WriteGroup): void {
    if (record && record.operationBytes <= MAX_GROUP_BYTES) {
      record.reset()
      this.#spareRecord = record
    }
    resolve()
  }
}
