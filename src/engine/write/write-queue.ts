// One queue, so writes commit in call order. Writes that arrive while one commits, or in the same tick, form a
// group: one log record and one promise.

import type { Pacer } from '../../base/async/pacer.ts'
import { MIB } from '../../base/limits.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import type { Batch } from '../../lsm/wal/write-batch.ts'
import type { Durability } from '../contract/store.ts'

/** Returns no promise where the commit is already over. */
export type Commit = (record: LogRecord, durability: Durability) => Promise<void> | undefined
export type CommitFailureHandler = (error: unknown, batch: Batch, durability: Durability) => Promise<void>

const MAX_GROUP_BYTES = MIB
const RESOLVED = Promise.resolve()

class Turn {
  next: Turn | undefined
  /** A group's writes; otherwise `task` has the queue to itself. */
  record: LogRecord | undefined
  durability: Durability = 'relaxed'
  isApart = false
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
  readonly #commit: Commit
  readonly #isApart: (batch: Batch) => boolean
  readonly #pacer: Pacer
  readonly #groupBytes: number
  #first: Turn | undefined
  #last: Turn | undefined
  #isRunning = false
  #spareRecord: LogRecord | undefined

  /** Batches for which `isApart` holds do not share a group, and so a rejection, with the others. */
  constructor(commit: Commit, isApart: (batch: Batch) => boolean, pacer: Pacer, memtableBytes: number) {
    this.#commit = commit
    this.#isApart = isApart
    this.#pacer = pacer
    this.#groupBytes = Math.min(MAX_GROUP_BYTES, memtableBytes / 4)
  }

  write(batch: Batch, durability: Durability): Promise<void> {
    let group = this.#last
    const isApart = this.#isApart(batch)
    // A buffered write must not wait for the log, so it joins only its own kind.
    const joins =
      group?.record &&
      group.isApart === isApart &&
      (group.durability === 'buffered') === (durability === 'buffered') &&
      group.record.operationBytes + batch.operations.length <= this.#groupBytes
    if (!group || !joins) {
      group = this.#enqueue()
      group.record = this.#spareRecord ?? new LogRecord()
      group.durability = durability
      group.isApart = isApart
      this.#spareRecord = undefined
    }
    if (durability === 'strict') group.durability = durability
    group.record?.add(batch)
    return group.ended
  }

  /** Runs `task` after every earlier write has ended, and before any later one starts. */
  runExclusive(task: () => unknown): Promise<void> {
    const turn = this.#enqueue()
    turn.task = task
    return turn.ended
  }

  #enqueue(): Turn {
    const turn = new Turn()
    if (this.#last) this.#last.next = turn
    else this.#first = turn
    this.#last = turn
    if (!this.#isRunning) {
      this.#isRunning = true
      RESOLVED.then(this.#run)
    }
    return turn
  }

  readonly #run = (): void => {
    for (let turn = this.#first; turn; turn = this.#first) {
      const pause = this.#pacer.due(turn.record ? 1 + (turn.record.operationBytes >> 8) : 1)
      if (pause) {
        pause.then(this.#run)
        return
      }
      this.#first = turn.next
      if (!turn.next) this.#last = undefined
      if (!this.#take(turn)) return
    }
    this.#isRunning = false
  }

  /** False where the turn goes on, and will itself resume the queue. */
  #take(turn: Turn): boolean {
    let outcome: unknown
    try {
      outcome = turn.record ? this.#commit(turn.record, turn.durability) : turn.task?.()
    } catch (error) {
      this.#fail(turn, error)
      return true
    }
    if (!(outcome instanceof Promise)) {
      this.#finish(turn)
      return true
    }
    outcome
      .then(
        () => this.#finish(turn),
        (error) => this.#fail(turn, error),
      )
      .then(this.#run)
    return false
  }

  #fail(turn: Turn, error: unknown): void {
    if (turn.record && this.onCommitFailure)
      this.onCommitFailure(error, turn.record, turn.durability).then(turn.resolve, turn.reject)
    else turn.reject(error)
  }

  #finish({ record, resolve }: Turn): void {
    if (record && record.operationBytes <= MAX_GROUP_BYTES) {
      record.reset()
      this.#spareRecord = record
    }
    resolve()
  }
}
