// Background work waits for a pause in the writes, and a close cancels it. A command or a cron job never has that
// pause, so it does a share of the work before it ends. The share is bounded, so that it stays quick.
import { KIB, MIB } from '../../base/limits.ts'
import { sum, totalBytes } from '../../base/sums.ts'
import { pickCompaction } from '../../lsm/compaction/picker/index.ts'
import { pickValueLogGc } from '../../lsm/value-log/gc-picker.ts'
import { type JobRunner, UNCANCELLED } from './job-runner.ts'
import type { Scheduler } from './scheduler.ts'

const BUDGET_BYTES = 4 * MIB
/** A job that would be due even under load may exceed the budget, up to this. Left undone, it would stall writes. */
const MAX_URGENT_BYTES = 64 * MIB
/** Each job is charged this much on top of its bytes, for the time that its syncs take. */
const JOB_OVERHEAD_BYTES = 256 * KIB

/** No other compaction or garbage collection may be running. */
export async function catchUp(scheduler: Scheduler, jobs: JobRunner): Promise<void> {
  for (let leftBytes = BUDGET_BYTES; leftBytes > 0; ) {
    const job =
      dueJobs(scheduler, jobs, false).find(({ bytes }) => bytes <= MAX_URGENT_BYTES) ??
      dueJobs(scheduler, jobs, true).find(({ bytes }) => bytes <= leftBytes)
    if (!job) return
    await job.run()
    leftBytes -= job.bytes + JOB_OVERHEAD_BYTES
  }
}

function dueJobs(scheduler: Scheduler, jobs: JobRunner, idle: boolean): { bytes: number; run(): Promise<void> }[] {
  const input = { ...scheduler.pickerInput(), idle }
  const { version, options } = input
  const due = []
  const plan = pickCompaction(input)
  if (plan) {
    const bytes = plan.action === 'merge' ? sum(plan.inputs, ({ tables }) => totalBytes(tables)) : 0
    due.push({ bytes, run: () => jobs.compact(plan, UNCANCELLED) })
  }
  const gc = options.compaction !== 'manual' && pickValueLogGc(version, options.tableBytes, idle ? 'idle' : 'busy')
  if (gc) due.push({ bytes: totalBytes(gc.files), run: () => jobs.collectValueLog(gc, UNCANCELLED) })
  return due
}
