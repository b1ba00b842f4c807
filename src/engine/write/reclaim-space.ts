// Frees space on a disk that has next to none. Each step may make room for the next, and any may find too little.
import { isFailure } from '../../base/errors.ts'
import type { FileRefs } from '../../lsm/file-refs.ts'
import type { Manifest } from '../../lsm/manifest/manifest.ts'
import type { WriteAheadLog } from '../../lsm/wal/write-ahead-log.ts'
import type { ManualJobs } from '../background/manual-jobs.ts'
import { ALL_JOB_QUEUES, type Scheduler } from '../background/scheduler.ts'
import type { EngineEvents } from '../state/events.ts'
import type { LsmState } from '../state/lsm-state.ts'

export interface ReclaimDeps {
  lsm: LsmState
  log: WriteAheadLog
  manifest: Manifest
  fileRefs: FileRefs
  scheduler: Scheduler
  manualJobs: ManualJobs
  events: EngineEvents
  seal(): Promise<void>
}

/** Runs inside the write queue. Jobs that were paused resume once the cleared tables have gone. */
export async function reclaimSpace(deps: ReclaimDeps): Promise<void> {
  const { lsm, manifest, fileRefs, scheduler, events, seal } = deps
  // One lane that fails must not end the wait for the others.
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
  await attempt(() => dropCoveredTables(deps))
  scheduler.resume()
  await attempt(seal)
  scheduler.settlingCount++
  let before: unknown
  do {
    before = lsm.version
    await attempt(runAll)
  } while (lsm.version !== before && scheduler.hasFailed)
  scheduler.settlingCount--
}

/** A flush may need more room than there is. Once a range delete is safe in the log, its tables can go without one. */
async function dropCoveredTables({ lsm, log, manifest, manualJobs }: ReclaimDeps): Promise<void> {
  if (log.poisonedBy || lsm.memtables.every(({ clears }) => clears.length === 0)) return
  const set = await log.syncAndLocate()
  if (!set) return
  await manifest.commit({ set })
  const clears = lsm.memtables.flatMap((memtable) => memtable.clears)
  await manualJobs.dropTablesUnder(clears.filter(({ sequence }) => sequence <= set.syncedSequence))
}
