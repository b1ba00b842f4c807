// Write stalls. When level 0 grows faster than compaction empties it, writes are first slowed and then held. They are
// also held while too many memtables wait for a flush. A hold ends when the jobs catch up, or with their error.

import { MIB } from '../../base/limits.ts'
import { levelZeroPressure } from '../../lsm/compaction/picker/index.ts'
import type { JobQueue, Scheduler } from '../background/scheduler.ts'
import type { StallEvent } from '../contract/event-types.ts'
import type { Core } from '../state/core.ts'

const MAX_SEALED_MEMTABLES = 2
const SLOWED_BYTES_PER_MS = (32 * MIB) / 1000
const SHORTEST_SLEEP_MS = 2

type WriteControllerDeps = Core & { scheduler: Scheduler }

export class WriteController {
  stalledMs = 0
  readonly #deps: WriteControllerDeps
  #state: StallEvent['state'] = 'released'
  #owedMs = 0

  constructor(deps: WriteControllerDeps) {
    this.#deps = deps
    deps.events.on('job', () => this.#state === 'slowed' && this.#emitState())
  }

  /** No compaction follows a close, so nothing would be gained by waiting for one. */
  #pressure(): 'none' | 'slow' | 'hold' {
    const { scheduler, lsm, options } = this.#deps
    return scheduler.isClosing ? 'none' : levelZeroPressure(lsm.version, options)
  }

  get isStalling(): boolean {
    return this.#pressure() !== 'none'
  }

  /** Waits while writes are held. While they are slowed, sleeps in proportion to the write's size. */
  async stall(bytes: number): Promise<void> {
    await this.#holdWhile(() => this.#pressure() === 'hold', 'compaction', this.#levelZeroReason())
    if (!this.isStalling) return
    this.#emitState()
    this.#owedMs += bytes / SLOWED_BYTES_PER_MS
    if (this.#owedMs < SHORTEST_SLEEP_MS) return
    const sleepMs = Math.min(this.#owedMs, 100)
    this.#owedMs = 0
    this.stalledMs += sleepMs
    await new Promise<void>((resolve) => this.#deps.runtime.setTimer(resolve, sleepMs, true))
  }

  /** Waits until memory allows another memtable. */
  stallForFlush(): Promise<void> {
    const { lsm } = this.#deps
    return this.#holdWhile(() => lsm.sealed.length > MAX_SEALED_MEMTABLES, 'flush', 'memtables wait to be flushed')
  }

  #levelZeroReason(): string {
    return `level 0 has ${this.#deps.lsm.version.levels[0].length} tables`
  }

  async #holdWhile(isActive: () => boolean, jobQueue: JobQueue, reason: string): Promise<void> {
    if (!isActive()) return
    const startedMs = this.#deps.runtime.elapsedMs()
    this.#emit('held', reason)
    try {
      await this.#deps.scheduler.until(() => !isActive(), [jobQueue])
    } finally {
      this.stalledMs += this.#deps.runtime.elapsedMs() - startedMs
      this.#emitState()
    }
  }

  #emitState(): void {
    this.#emit(this.isStalling ? 'slowed' : 'released', this.#levelZeroReason())
  }

  #emit(state: StallEvent['state'], reason: string): void {
    if (state === this.#state) return
    this.#state = state
    this.#deps.events.emit('stall', { state, reason })
  }
}
