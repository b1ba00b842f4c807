// Starts the background work that is due, and lets callers wait for it. Flushes, compactions and garbage collection
// each have a queue. After a failure a queue backs off before its next try, and the others go on.

import { asFailure, failure, isFailure, type VarveError } from '../../base/errors.ts'
import { levelZeroPressure, nextExpiryDueMs, pickCompaction } from '../../lsm/compaction/picker/index.ts'
import type { PickerInput, Plan } from '../../lsm/compaction/picker/plan.ts'
import { pickValueLogGc } from '../../lsm/value-log/gc-picker.ts'
import type { Core } from '../state/core.ts'
import type { JobControl, JobRunner } from './job-runner.ts'

export type JobQueue = 'flush' | 'compaction' | 'value-log'
export const ALL_JOB_QUEUES: JobQueue[] = ['flush', 'compaction', 'value-log']

const IDLE_AFTER_MS = 1000
const FIRST_BACKOFF_MS = 50
const LONGEST_BACKOFF_MS = 30_000
/** The clock of expiry may jump, so it is looked at again at least this often. */
const LONGEST_EXPIRY_WAIT_MS = 60_000

class JobQueueState {
  runningCount = 0
  failure: VarveError | undefined
  backoffMs = FIRST_BACKOFF_MS
  /** Set while the queue backs off. */
  cancelBackoff: (() => void) | undefined
}

export interface SchedulerDeps extends Core {
  jobs: JobRunner
  /** Writes have paused. */
  onIdle(): void
}

export class Scheduler {
  /** The plans of the running compactions. They lock their tables and ranges. */
  readonly running: Plan[] = []
  /** While this is above zero, the database counts as idle. */
  settlingCount = 0
  /** A caller runs the jobs of the compaction and value-log queues itself. */
  isManual = false
  isClosing = false
  /** A job has failed for lack of space. */
  hasBeenFull = false
  readonly #deps: SchedulerDeps
  readonly #jobQueues = {
    flush: new JobQueueState(),
    compaction: new JobQueueState(),
    'value-log': new JobQueueState(),
  }
  #waiting: (() => void)[] = []
  #hasEnded = false
  #isPaused = false
  /** How many callers wait for a queue's work. For them, jobs start even during a pause. */
  #demandCount = 0
  #wasActive = false
  #cancelIdleCheck: (() => void) | undefined
  #cancelExpiryCheck: (() => void) | undefined
  #closed: VarveError | undefined

  readonly control: JobControl = { cancellation: () => this.#closed }

  constructor(deps: SchedulerDeps) {
    this.#deps = deps
  }

  isRunning(jobQueues: readonly JobQueue[]): boolean {
    return jobQueues.some((jobQueue) => this.#jobQueues[jobQueue].runningCount > 0)
  }

  /** Whether a job has failed since its queue's backoff was last ended. */
  get hasFailed(): boolean {
    return ALL_JOB_QUEUES.some((jobQueue) => this.#jobQueues[jobQueue].failure)
  }

  /** Whether jobs run during a pause in the writes, or because a caller has asked for them. A close stops those. */
  get isBusyWhileIdle(): boolean {
    return this.isManual || this.settlingCount > 0 || (!this.#cancelIdleCheck && this.isRunning(ALL_JOB_QUEUES))
  }

  pickerInput(): PickerInput {
    const { lsm, options, now } = this.#deps
    const { version } = lsm
    const idle = this.settlingCount > 0 || !this.#cancelIdleCheck
    const stalled = levelZeroPressure(version, options) !== 'none'
    return { version, running: this.running, snapshots: lsm.snapshotSequences, nowMs: now(), idle, stalled, options }
  }

  /** Called for every write, so it only sets a flag. */
  noteActivity(): void {
    this.#wasActive = true
    this.checkWhenIdle()
  }

  /** Something has happened that may have made work due, without being a write. */
  checkWhenIdle(): void {
    if (!this.#cancelIdleCheck) this.#checkIdleLater()
  }

  wake(): void {
    const { lsm, jobs, options, events } = this.#deps
    if (options.readOnly || this.#hasEnded || (this.#isPaused && this.#demandCount === 0)) return
    if (lsm.sealed.length > 0 && this.#isFree('flush', 1)) this.#start('flush', () => jobs.flush())
    if (this.isClosing || this.isManual) return
    try {
      this.#startPicked()
    } catch (error) {
      events.report(error, 'Planning')
    }
  }

  endBackoff(jobQueues: readonly JobQueue[]): void {
    for (const jobQueue of jobQueues) {
      const state = this.#jobQueues[jobQueue]
      state.cancelBackoff?.()
      state.cancelBackoff = undefined
      state.failure = undefined
    }
  }

  /** Ends the backoff of these queues, and waits for the condition. Rejects where one of them fails first. */
  async until(condition: () => boolean, jobQueues: readonly JobQueue[]): Promise<void> {
    const states = jobQueues.map((jobQueue) => this.#jobQueues[jobQueue])
    this.endBackoff(jobQueues)
    this.#demandCount += jobQueues.length
    try {
      for (this.wake(); ; await new Promise<void>((resolve) => this.#waiting.push(resolve))) {
        const failed = states.find((state) => state.failure)
        if (failed) throw failed.failure
        if (condition()) return
        if (this.#hasEnded) throw this.#closed
      }
    } finally {
      this.#demandCount -= jobQueues.length
    }
  }

  /** Resolves once no job runs. None starts by itself until `resume`. */
  pause(): Promise<void> {
    this.#isPaused = true
    return this.until(() => !this.isRunning(ALL_JOB_QUEUES), [])
  }

  resume(): void {
    this.#isPaused = false
    this.wake()
  }

  /** Makes those who wait look again. */
  notify(): void {
    this.wake()
    for (const resume of this.#waiting.splice(0)) resume()
  }

  /** Cancels all but flushes, which a close still needs. */
  beginClose(): void {
    this.isClosing = true
    this.#closed = failure('CLOSED', 'The database was closed before this could finish.')
    this.#cancelIdleCheck?.()
    this.#cancelExpiryCheck?.()
    this.notify()
  }

  /** No job starts afterwards, since the manifest is about to close. */
  async ended(): Promise<void> {
    while (this.isRunning(ALL_JOB_QUEUES)) await new Promise<void>((resolve) => this.#waiting.push(resolve))
    for (const jobQueue of ALL_JOB_QUEUES) this.#jobQueues[jobQueue].cancelBackoff?.()
    this.#hasEnded = true
    this.notify()
  }

  #isFree(jobQueue: JobQueue, limit: number): boolean {
    return this.#jobQueues[jobQueue].runningCount < limit && !this.#jobQueues[jobQueue].cancelBackoff
  }

  #startPicked(): void {
    const { jobs, options, runtime } = this.#deps
    const pickerInput = this.pickerInput()
    while (this.#isFree('compaction', Math.max(2, options.workers + 1))) {
      const plan = pickCompaction(pickerInput)
      if (!plan) break
      this.running.push(plan)
      this.#start('compaction', () =>
        jobs.compact(plan, this.control).finally(() => this.running.splice(this.running.indexOf(plan), 1)),
      )
    }
    if (options.compaction === 'manual') return
    if (this.#isFree('value-log', 1)) {
      const plan = pickValueLogGc(pickerInput.version, options.tableBytes, pickerInput.idle ? 'idle' : 'busy')
      if (plan) this.#start('value-log', () => jobs.collectValueLog(plan, this.control))
    }
    this.#cancelExpiryCheck?.()
    const dueMs = nextExpiryDueMs(pickerInput.version, pickerInput.nowMs)
    if (dueMs === undefined) return
    const delayMs = Math.min(dueMs - pickerInput.nowMs, LONGEST_EXPIRY_WAIT_MS)
    this.#cancelExpiryCheck = runtime.setTimer(() => this.wake(), delayMs)
  }

  async #start(jobQueue: JobQueue, job: () => Promise<unknown>): Promise<void> {
    const { runtime, events } = this.#deps
    const state = this.#jobQueues[jobQueue]
    state.runningCount++
    try {
      await job()
      state.backoffMs = FIRST_BACKOFF_MS
    } catch (error) {
      if (error !== this.#closed) {
        state.failure = asFailure(error, `A ${jobQueue} job`)
        this.hasBeenFull ||= isFailure(error, 'FULL')
        state.cancelBackoff?.()
        state.cancelBackoff = runtime.setTimer(() => {
          state.cancelBackoff = undefined
          this.wake()
        }, state.backoffMs)
        state.backoffMs = Math.min(2 * state.backoffMs, LONGEST_BACKOFF_MS)
        events.report(state.failure, jobQueue)
      }
    }
    state.runningCount--
    this.notify()
  }

  #checkIdleLater(): void {
    if (this.isClosing) return
    this.#wasActive = false
    this.#cancelIdleCheck = this.#deps.runtime.setTimer(() => {
      if (this.#wasActive) return this.#checkIdleLater()
      this.#cancelIdleCheck = undefined
      this.#deps.onIdle()
      this.wake()
    }, IDLE_AFTER_MS)
  }
}
