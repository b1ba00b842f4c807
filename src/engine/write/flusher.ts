// Flushes that do not wait for the memtable to fill: those that a caller asks for, and those made when writes pause.
// Each seals the memtable through the write queue, so none may be called from inside that queue.
import { KIB } from '../../base/limits.ts'
import { sum, totalBytes } from '../../base/sums.ts'
import { filesOf } from '../../lsm/manifest/edit.ts'
import type { JobRunner } from '../background/job-runner.ts'
import type { ManualJobs } from '../background/manual-jobs.ts'
import { ALL_JOB_QUEUES, type Scheduler } from '../background/scheduler.ts'
import type { Core } from '../state/core.ts'
import type { CommitPipeline } from './commit-pipeline.ts'
import type { WriteQueue } from './write-queue.ts'

/** Each open that writes starts a log. A few may stay, so that short runs do not each leave a table. */
const MAX_LOGS_LEFT = 4
/** Only runs that are cut off before they pause or close leave this many. */
const MAX_LOGS_AT_OPEN = 16

export interface FlusherDeps extends Core {
  manualJobs: ManualJobs
  queue: WriteQueue
  pipeline: CommitPipeline
  jobs: JobRunner
  scheduler: Scheduler
}

export class Flusher {
  readonly #deps: FlusherDeps

  constructor(deps: FlusherDeps) {
    this.#deps = deps
  }

  async flush(): Promise<void> {
    const { queue, pipeline } = this.#deps
    await queue.runExclusive(() => pipeline.seal())
    await this.flushSealed()
  }

  /** Resolves once the memtables that are sealed now are in tables, and their logs are deleted. */
  async flushSealed(): Promise<void> {
    const { lsm, scheduler, manifest, jobs, fileRefs } = this.#deps
    const nextLog = lsm.sealed.at(-1)?.nextLog ?? manifest.state.firstLog
    await scheduler.until(() => jobs.firstLog >= nextLog, ['flush'])
    await fileRefs.deletionsEnded()
  }

  flushIfWorthIt(): Promise<void> {
    const { queue, pipeline, scheduler } = this.#deps
    return queue.runExclusive(() => !scheduler.isClosing && this.isFlushWorthIt() && pipeline.seal())
  }

  /** Does at an open what the runs before it have had no time for. */
  async catchUpAtOpen(): Promise<void> {
    const { log, manualJobs, options } = this.#deps
    if (options.readOnly || log.files.length < MAX_LOGS_AT_OPEN) return
    await this.flush()
    await manualJobs.catchUp()
  }

  /** Does now all the work that would be done once writes pause, and waits for it. */
  async settle(): Promise<void> {
    const { scheduler, fileRefs, volume } = this.#deps
    scheduler.settlingCount++
    try {
      // The first round may shrink the tables so far that the memtable becomes worth a flush.
      for (let round = 0; round < 2; round++) {
        await this.flushIfWorthIt()
        await scheduler.until(() => !scheduler.isRunning(ALL_JOB_QUEUES) && !scheduler.isManual, ALL_JOB_QUEUES)
      }
      await fileRefs.deletionsEnded()
      await volume.releaseSpace?.()
    } finally {
      scheduler.settlingCount--
    }
  }

  /** Writes have paused. */
  async useIdleTime(): Promise<void> {
    const { scheduler, fileRefs, volume } = this.#deps
    await this.flushIfWorthIt()
    if (!volume.releaseSpace) return
    await scheduler.until(() => !scheduler.isRunning(ALL_JOB_QUEUES), [])
    await fileRefs.deletionsEnded()
    if (!scheduler.isClosing) await volume.releaseSpace()
  }

  /** Whether a flush could free a noticeable share of the space: the log's, or that of the entries it replaces. */
  isFlushWorthIt(): boolean {
    const { lsm, log, options } = this.#deps
    const { active, version } = lsm
    if (!active || options.readOnly) return false
    if (log.files.length > MAX_LOGS_LEFT) return true
    if (options.compaction === 'manual') return false
    const storedBytes = totalBytes(filesOf(version))
    const storedCount = sum(version.levels.flat(), (table) => table.entries)
    const smallBytes = Math.min(256 * KIB, options.memtableBytes / 4)
    const replacedBytes = storedCount && (active.count * storedBytes) / storedCount
    return (
      active.rangeTombstones.length > 0 ||
      active.bytes >= Math.max(smallBytes, storedBytes / 20) ||
      replacedBytes >= Math.max(smallBytes / 4, storedBytes / 20)
    )
  }
}
