// Group commit. There is one queue, so writes commit in call order. Writes that arrive in the same tick, or while
// another group commits, form a group: one log record, at most one sync, and one promise.

import type { Pacer } from '../../base/async/pacer.ts'
import { MIB } from '../../base/limits.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import type { Batch } from '../../lsm/wal/write-batch.ts'
import type { Durability } from '../contract/store.ts'
import type { DiskSpaceGuard } from './disk-space-guard.ts'

export type CommitFailureHandler = (error: unknown, batch: Batch, durability: Durability) => Promise<void>

const MAX_GROUP_BYTES = MIB
const RESOLVED = Promise.resolve()

/** A place in the queue: writes that commit together in `record`, or else a `task` that runs by itself. */
class WriteGroup {
  next: WriteGroup | undefined
  record: LogRecord | undefined
  durability: Durability = 'relaxed'
  isExempt = false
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
      this.#first = group.next
      if (!group.next) this.#last = undefined
      if (!this.#commit(group)) return
    }
    this.isRunning = false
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
    if (group.record && this.onCommitFailure)
      this.onCommitFailure(error, group.record, group.durability).then(group.resolve, group.reject)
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
