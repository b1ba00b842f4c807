// Starts the background work that is due, and lets callers wait for it. Flushes, compactions and value-log merges
// each have a lane, so that one kind failing, and resting before its next try, does not stop the others.

import type { Runtime } from '../../base/async/runtime.ts'
import { asFailure, failure, type VarveError } from '../../base/errors.ts'
import { levelZeroPressure, nextExpiryDueMs, pickCompaction } from '../../lsm/compaction/picker/index.ts'
import type { PickerInput, Plan } from '../../lsm/compaction/picker/plan.ts'
import { pickValueLogGc, segmentLimitBytes, valueFileUses } from '../../lsm/value-log/gc-picker.ts'
import type { StoreOptions } from '../contract/store.ts'
import type { Announcer } from '../state/events.ts'
import type { Tree } from '../state/lsm-state.ts'
import type { JobControl, Jobs } from './job-runner.ts'

export type Lane = 'flush' | 'compaction' | 'value-log'
export const ALL_LANES: Lane[] = ['flush', 'compaction', 'value-log']

const IDLE_AFTER_MS = 1000
const FIRST_REST_MS = 50
const LONGEST_REST_MS = 30_000
/** The clock of expiry may jump, so it is looked at again at least this often. */
const LONGEST_EXPIRY_WAIT_MS = 60_000

class LaneState {
  runningCount = 0
  failure: VarveError | undefined
  restMs = FIRST_REST_MS
  /** Set while the lane rests. */
  cancelRest: (() => void) | undefined
}

export interface SchedulerSetting {
  tree: Tree
  jobs: Jobs
  options: StoreOptions
  runtime: Runtime
  announcer: Announcer
  now(): number
  /** Writes have paused. */
  onIdle(): void
}

export class Scheduler {
  /** The plans of the running compactions. They lock their tables and ranges. */
  readonly running: Plan[] = []
  /** While this is above zero, the database counts as idle. */
  settlingCount = 0
  /** A caller runs the jobs of the compaction and value-log lanes itself. */
  isManual = false
  isClosing = false
  readonly #setting: SchedulerSetting
  readonly #lanes = { flush: new LaneState(), compaction: new LaneState(), 'value-log': new LaneState() }
  #waiting: (() => void)[] = []
  #hasEnded = false
  #isPaused = false
  /** How many callers wait for a lane's work. A pause gives way to them. */
  #demandCount = 0
  #wasActive = false
  #cancelIdleCheck: (() => void) | undefined
  #cancelExpiryCheck: (() => void) | undefined
  #closed: VarveError | undefined

  readonly control: JobControl = { cancellation: () => this.#closed }

  constructor(setting: SchedulerSetting) {
    this.#setting = setting
  }

  isRunning(lanes: readonly Lane[]): boolean {
    return lanes.some((lane) => this.#lanes[lane].runningCount > 0)
  }

  /** Whether a job has failed since its lane's rest was last ended. */
  get hasFailed(): boolean {
    return ALL_LANES.some((lane) => this.#lanes[lane].failure)
  }

  pickerInput(): PickerInput {
    const { tree, options, now } = this.#setting
    const { version } = tree
    const idle = this.settlingCount > 0 || !this.#cancelIdleCheck
    const stalled = levelZeroPressure(version, options) !== 'none'
    return { version, running: this.running, snapshots: tree.snapshotSequences, nowMs: now(), idle, stalled, options }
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
    const { tree, jobs, options, announcer } = this.#setting
    if (options.readOnly || this.#hasEnded || (this.#isPaused && this.#demandCount === 0)) return
    if (tree.sealed.length > 0 && this.#isFree('flush', 1)) this.#start('flush', () => jobs.flush())
    if (this.isClosing || this.isManual) return
    try {
      this.#startPlanned()
    } catch (error) {
      announcer.fail(error, 'Planning')
    }
  }

  endRests(lanes: readonly Lane[]): void {
    for (const lane of lanes) {
      const state = this.#lanes[lane]
      state.cancelRest?.()
      state.cancelRest = undefined
      state.failure = undefined
    }
  }

  /** Tries resting lanes again at once. Rejects where one of them fails before the condition holds. */
  async until(condition: () => boolean, lanes: readonly Lane[]): Promise<void> {
    const states = lanes.map((lane) => this.#lanes[lane])
    this.endRests(lanes)
    this.#demandCount += lanes.length
    try {
      for (this.wake(); ; await new Promise<void>((resolve) => this.#waiting.push(resolve))) {
        const failed = states.find((state) => state.failure)
        if (failed) throw failed.failure
        if (condition()) return
        if (this.#hasEnded) throw this.#closed
      }
    } finally {
      this.#demandCount -= lanes.length
    }
  }

  /** Resolves once no job runs. None starts by itself until `resume`. */
  pause(): Promise<void> {
    this.#isPaused = true
    return this.until(() => !this.isRunning(ALL_LANES), [])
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
    while (this.isRunning(ALL_LANES)) await new Promise<void>((resolve) => this.#waiting.push(resolve))
    for (const lane of ALL_LANES) this.#lanes[lane].cancelRest?.()
    this.#hasEnded = true
    this.notify()
  }

  #isFree(lane: Lane, limit: number): boolean {
    return this.#lanes[lane].runningCount < limit && !this.#lanes[lane].cancelRest
  }

  #startPlanned(): void {
    const { jobs, options, runtime } = this.#setting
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
      const uses = valueFileUses(pickerInput.version)
      const plan = pickValueLogGc(uses, segmentLimitBytes(options.tableBytes), pickerInput.idle ? 'idle' : 'busy')
      if (plan) this.#start('value-log', () => jobs.collectValueLog(plan, this.control))
    }
    this.#cancelExpiryCheck?.()
    const dueMs = nextExpiryDueMs(pickerInput.version, pickerInput.nowMs)
    if (dueMs === undefined) return
    this.#cancelExpiryCheck = runtime.setTimer(
      () => this.wake(),
      Math.min(dueMs - pickerInput.nowMs, LONGEST_EXPIRY_WAIT_MS),
    )
  }

  async #start(lane: Lane, job: () => Promise<unknown>): Promise<void> {
    const { runtime, announcer } = this.#setting
    const state = this.#lanes[lane]
    state.runningCount++
    try {
      await job()
      state.restMs = FIRST_REST_MS
    } catch (error) {
      if (error !== this.#closed) {
        state.failure = asFailure(error, `A ${lane} job`)
        state.cancelRest?.()
        state.cancelRest = runtime.setTimer(() => {
          state.cancelRest = undefined
          this.wake()
        }, state.restMs)
        state.restMs = Math.min(2 * state.restMs, LONGEST_REST_MS)
        announcer.fail(state.failure, lane)
      }
    }
    state.runningCount--
    this.notify()
  }

  #checkIdleLater(): void {
    if (this.isClosing) return
    this.#wasActive = false
    this.#cancelIdleCheck = this.#setting.runtime.setTimer(() => {
      if (this.#wasActive) return this.#checkIdleLater()
      this.#cancelIdleCheck = undefined
      this.#setting.onIdle()
      this.wake()
    }, IDLE_AFTER_MS)
  }
}
