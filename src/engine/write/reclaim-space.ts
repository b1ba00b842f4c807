// Frees space on a disk that has next to none. Each step may free enough for the next, and any may find too little.
import { isFailure } from '../../base/errors.ts'
import { KIB } from '../../base/limits.ts'
import type { ManualJobs } from '../background/manual-jobs.ts'
import { ALL_JOB_QUEUES, type Scheduler } from '../background/scheduler.ts'
import type { Core } from '../state/core.ts'
import type { CommitPipeline } from './commit-pipeline.ts'

const SYNC_STEP_BYTES = 64 * KIB

export interface ReclaimDeps extends Core {
  scheduler: Scheduler
  manualJobs: ManualJobs
  pipeline: CommitPipeline
}

/** Runs inside the write queue, and does not reject. Paused jobs resume once the covered tables are deleted. */
export async function reclaimSpace(deps: ReclaimDeps): Promise<void> {
  const { volume, lsm, manifest, fileRefs, scheduler, events, pipeline } = deps
  // One job queue that fails must not end the wait for the others.
  const runAll = (): Promise<void> => {
    scheduler.endBackoff(ALL_JOB_QUEUES)
    return scheduler.until(() => !scheduler.isRunning(ALL_JOB_QUEUES), [])
  }
  const attempt = async (step: () => Promise<void>): Promise<void> => {
    try {
      await step()
    } catch (error) {
      if (!isFailure(error, 'FULL') && !isFailure(error, 'CLOSED')) events.report(error, 'Freeing space')
    }
    await fileRefs.deletionsEnded()
  }
  await attempt(() => manifest.endDoubt())
  await attempt(() => deleteCoveredTables(deps))
  // A flush that began without the newest deletes may fail where one with them fits.
  await attempt(() => scheduler.pause())
  await attempt(() => pipeline.seal())
  scheduler.resume()
  scheduler.settlingCount++
  let before: unknown
  do {
    before = lsm.version
    await attempt(runAll)
    if (volume.rewritesToSync) await attempt(() => deleteCoveredTables(deps, SYNC_STEP_BYTES))
  } while (lsm.version !== before && scheduler.hasFailed)
  scheduler.settlingCount--
}

/**
 * A flush may need more space than there is. The tables under a range tombstone can go once it is synced in the log.
 * Where a sync writes the log again, it needs as much space as the flush, unless it goes in steps. That is slow, so it
 * is the last resort.
 */
async function deleteCoveredTables(deps: ReclaimDeps, stepBytes?: number): Promise<void> {
  const { lsm, log, manifest, manualJobs } = deps
  const tombstones = lsm.memtables.flatMap((memtable) => memtable.rangeTombstones)
  if (log.poisonedBy || tombstones.length === 0) return
  const set = await log.syncAndLocate(stepBytes)
  if (!set) return
  await manifest.commit({ set })
  await manualJobs.deleteTablesUnder(tombstones.filter(({ sequence }) => sequence <= set.syncedSequence))
}
