// Compaction and garbage collection that a caller asks for. While they run, the scheduler starts only flushes.

import { Serial } from '../../base/async/serial.ts'
import type { KeyRange } from '../../base/bytes.ts'
import { pickManual } from '../../lsm/compaction/picker/index.ts'
import { pickerStateOf } from '../../lsm/compaction/picker/inputs.ts'
import { pickCoveredTables } from '../../lsm/compaction/picker/range-tombstones.ts'
import { span } from '../../lsm/compaction/picker/tables.ts'
import { touches } from '../../lsm/manifest/range-tombstones.ts'
import type { RangeTombstone } from '../../lsm/manifest/version.ts'
import { pickValueLogGc } from '../../lsm/value-log/gc-picker.ts'
import type { LongCallOptions } from '../contract/event-types.ts'
import { progressOver } from '../contract/event-types.ts'
import type { Core } from '../state/core.ts'
import { catchUp } from './catch-up.ts'
import type { JobControl, JobRunner } from './job-runner.ts'
import type { Scheduler } from './scheduler.ts'

export interface ManualJobsDeps extends Core {
  jobs: JobRunner
  scheduler: Scheduler
}

export class ManualJobs {
  readonly #deps: ManualJobsDeps
  readonly #manualCalls = new Serial()

  constructor(deps: ManualJobsDeps) {
    this.#deps = deps
  }

  async compact(range: KeyRange, options: LongCallOptions): Promise<void> {
    const { lsm, scheduler } = this.#deps
    const { signal } = options
    await this.#manually(async () => {
      const tables = lsm.version.levels.flat().filter((table) => touches(table, range))
      const advance = progressOver(tables, options)
      const cancellation = (): unknown => (signal?.aborted ? signal.reason : scheduler.control.cancellation())
      const control: JobControl = { cancellation, onRead: advance }
      await this.#compactTables(range, control)
      await this.#collectValueLog(control)
      advance(Infinity)
    })
  }

  /** A record is dead only once no table points at it, so the tables are compacted first. */
  async collectGarbage(): Promise<void> {
    const { lsm, scheduler } = this.#deps
    await this.#manually(async () => {
      const pointing = lsm.version.levels.flat().filter((table) => table.segmentBytes.length > 0)
      if (pointing.length > 0) await this.#compactTables(span(pointing), scheduler.control)
      await this.#collectValueLog(scheduler.control)
    })
  }

  /** Deletes the tables that the range tombstones cover wholly. Those are durable in the log, but not flushed. */
  deleteTablesUnder(tombstones: readonly RangeTombstone[]): Promise<void> {
    const { lsm, scheduler, jobs } = this.#deps
    return this.#manually(async () => {
      for (;;) {
        const version = { ...lsm.version, clears: [...lsm.version.clears, ...tombstones] }
        const plan = pickCoveredTables(pickerStateOf({ ...scheduler.pickerInput(), version }))
        if (!plan) return
        await jobs.compact(plan, scheduler.control)
      }
    })
  }

  catchUp(): Promise<void> {
    return this.#manually(() => catchUp(this.#deps.scheduler, this.#deps.jobs))
  }

  /** Resolves once no manual call is running. */
  ended(): Promise<void> {
    return this.#manualCalls.run(() => undefined)
  }

  #manually(work: () => Promise<void>): Promise<void> {
    const { scheduler, fileRefs } = this.#deps
    return this.#manualCalls.run(async () => {
      scheduler.isManual = true
      try {
        await scheduler.until(() => !scheduler.isRunning(['compaction', 'value-log']), [])
        await work()
      } finally {
        scheduler.isManual = false
        scheduler.notify()
      }
      await fileRefs.deletionsEnded()
    })
  }

  async #compactTables(range: KeyRange, control: JobControl): Promise<void> {
    const { scheduler, jobs, manifest } = this.#deps
    const newestNumber = manifest.takeNumber()
    for (;;) {
      const plan = pickManual(scheduler.pickerInput(), range, newestNumber)
      if (!plan) return
      await jobs.compact(plan, control)
      scheduler.notify()
    }
  }

  async #collectValueLog(control: JobControl): Promise<void> {
    const { lsm, jobs, options, manifest } = this.#deps
    const newestNumber = manifest.takeNumber()
    for (;;) {
      const plan = pickValueLogGc(lsm.version, options.tableBytes, 'forced', newestNumber)
      if (!plan) return
      await jobs.collectValueLog(plan, control)
    }
  }
}
