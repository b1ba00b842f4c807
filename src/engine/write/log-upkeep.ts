import type { Scheduler } from '../background/scheduler.ts'
import type { Core } from '../state/core.ts'
import type { CommitPipeline } from './commit-pipeline.ts'
import type { WriteQueue } from './write-queue.ts'

const BUFFERED_DELAY_MS = 15
const BUFFERED_RETRY_MS = 1000

export interface LogUpkeepDeps extends Core {
  queue: WriteQueue
  pipeline: CommitPipeline
  scheduler: Scheduler
}

export class LogUpkeep {
  readonly #deps: LogUpkeepDeps

  constructor(deps: LogUpkeepDeps) {
    this.#deps = deps
  }

  /** The first try keeps the process alive. A retry does not, or a full disk would keep it from ever ending. */
  logBufferedSoon(isRetry = false): void {
    const { queue, pipeline, runtime } = this.#deps
    const logOrRetry = (): Promise<void> =>
      pipeline.logBuffered().catch((error) => {
        this.logBufferedSoon(true)
        throw error
      })
    const start = (): void => this.#start('Logging buffered writes', () => queue.runExclusive(logOrRetry))
    runtime.setTimer(start, isRetry ? BUFFERED_RETRY_MS : BUFFERED_DELAY_MS, !isRetry)
  }

  /** Once the manifest names a log as synced, recovery takes its absence for damage. */
  recordFirstSync(syncedLog: number, syncedSequence: number): void {
    this.#start('Recording a log', () => this.#deps.manifest.commit({ set: { syncedLog, syncedSequence } }))
  }

  /** What a poisoned log holds may never reach the disk, so it is flushed to a table now. */
  flushPoisonedLog(): void {
    const { log, queue, pipeline } = this.#deps
    this.#start('Replacing a log', () => queue.runExclusive(() => log.poisonedBy && pipeline.seal()))
  }

  /** A close does all of this itself. */
  #start(doing: string, work: () => Promise<void>): void {
    const { scheduler, events } = this.#deps
    if (!scheduler.isClosing) events.runInBackground(doing, work())
  }
}
