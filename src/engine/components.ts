// Builds the engine's parts from what recovery found, and gives each the few others that it needs.

import { Pacer } from '../base/async/pacer.ts'
import type { Runtime } from '../base/async/runtime.ts'
import { parseFileName } from '../base/file-names.ts'
import { KIB } from '../base/limits.ts'
import { sum } from '../base/sums.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { Accelerator } from '../lsm/compaction/worker/accelerator.ts'
import { FileRefs } from '../lsm/file-refs.ts'
import { Manifest } from '../lsm/manifest/manifest.ts'
import { TableCache } from '../lsm/table/table-cache.ts'
import { ValueReader } from '../lsm/value-log/reader.ts'
import { WriteAheadLog } from '../lsm/wal/write-ahead-log.ts'
import type { Volume } from '../storage/storage.ts'
import { JobRunner } from './background/job-runner.ts'
import { ManualJobs } from './background/manual-jobs.ts'
import { Assigner } from './background/prepare-subtasks.ts'
import { Scheduler } from './background/scheduler.ts'
import type { StoreOptions } from './contract/store.ts'
import { FileReader } from './read/file-reader.ts'
import { IteratorDriver } from './read/iterator-driver.ts'
import { PointReader } from './read/point-reader.ts'
import type { Recovered } from './recovery.ts'
import { steadyClock } from './state/clock.ts'
import { EngineEvents } from './state/events.ts'
import { Keyspaces } from './state/keyspaces.ts'
import { LsmState } from './state/lsm-state.ts'
import { batchCost } from './state/memtable.ts'
import { Ballast } from './write/ballast.ts'
import { CommitPipeline } from './write/commit-pipeline.ts'
import { DiskSpaceGuard, onlyRemoves } from './write/disk-space-guard.ts'
import { decideExpiries } from './write/operand-expiry.ts'
import { reclaimSpace } from './write/reclaim-space.ts'
import { WriteController } from './write/write-controller.ts'
import { WriteQueue } from './write/write-queue.ts'

const BUFFERED_DELAY_MS = 15
const BUFFERED_RETRY_MS = 1000

/** Only the engine's front, its close and its statistics see the parts together. */
export type Components = ReturnType<typeof createComponents>

export function createComponents(
  kernel: Kernel,
  volume: Volume,
  recovered: Recovered,
  options: StoreOptions,
  runtime: Runtime,
) {
  const { state, replay } = recovered
  const { memtableBytes } = options
  const events = new EngineEvents()
  const chore = (doing: string, work: Promise<unknown>): void => events.runInBackground(doing, work)
  const now = steadyClock(options.now)
  kernel.limitCache(options.cacheBytes)

  // Files.
  const tables = new TableCache(kernel)
  const forget = (name: string): void => tables.forget(parseFileName(name)?.number ?? 0)
  const fileRefs = new FileRefs(volume, forget, (error) => events.report(error, 'Removing a file'))
  const slackBytes = Math.min(memtableBytes, 256 * KIB)
  const manifest = new Manifest({ kernel, volume, fileRefs, slackBytes }, state, recovered.manifestFile)
  const takeNumber = (count?: number): number => manifest.takeNumber(count)
  const onFirstSync = (syncedLog: number, syncedSequence: number): void => {
    if (!scheduler.isClosing) chore('Recording a log', manifest.commit({ set: { syncedLog, syncedSequence } }))
  }
  // What a broken log holds may never reach the disk, so it goes to a table without waiting for the next write.
  const onBreak = (): void => {
    if (!scheduler.isClosing)
      chore(
        'Replacing a log',
        seal(() => log.poisonedBy !== undefined),
      )
  }
  const log: WriteAheadLog = new WriteAheadLog({ kernel, volume, fileRefs, takeNumber, onFirstSync, onBreak }, replay)
  const lsm = new LsmState(kernel, tables, fileRefs, state.version, state.flushedSequence)
  const replayedBytes = sum(replay.batches, batchCost)
  if (replayedBytes > 0) lsm.startMemtable(Math.max(replayedBytes, memtableBytes))
  for (const batch of replay.batches.splice(0)) lsm.apply(batch)

  // Reads.
  const keyspaces = new Keyspaces(manifest, options.readOnly)
  const files = new FileReader(volume)
  files.bytesRead = recovered.bytesRead
  const values = new ValueReader(kernel, options.cacheBytes / 8)
  const driver = new IteratorDriver(tables, values, keyspaces.mergerFor)
  const reader = new PointReader(lsm, files, driver, now)

  // Background work.
  const accelerator = new Accelerator(kernel, runtime, options.workers)
  const work = { volume, fileRefs, takeNumber, accelerator, pacer: new Pacer(runtime) }
  const assigner = new Assigner(options, keyspaces, takeNumber)
  const jobs = new JobRunner({ kernel, runtime, lsm, log, manifest, assigner, values, events, work, now })
  const onIdle = (): void => chore('A flush', manualJobs.flushIfWorthIt())
  const scheduler: Scheduler = new Scheduler({ lsm, jobs, options, runtime, events, now, onIdle })
  const seal = (isWanted: () => boolean): Promise<void> => queue.runExclusive(() => isWanted() && pipeline.seal())
  const manualJobs: ManualJobs = new ManualJobs({ lsm, jobs, scheduler, manifest, fileRefs, options, seal })

  // Writes.
  const writeController = new WriteController(lsm, scheduler, options, runtime, events)
  const logBacklogAfter = (delayMs: number): void => {
    const logOrRetry = (): Promise<void> =>
      pipeline.logBuffered().catch((error) => {
        logBacklogAfter(BUFFERED_RETRY_MS)
        throw error
      })
    const start = (): unknown => scheduler.isClosing || chore('Logging buffered writes', queue.runExclusive(logOrRetry))
    runtime.setTimer(start, delayMs, delayMs === BUFFERED_DELAY_MS)
  }
  const pipeline: CommitPipeline = new CommitPipeline({
    lsm,
    log,
    manifest,
    scheduler,
    writeController,
    events,
    memtableBytes,
    decideExpiries: (record) => decideExpiries(record, lsm, reader, now()),
    logBacklogSoon: () => logBacklogAfter(BUFFERED_DELAY_MS),
  })
  const reclaim = (): Promise<void> =>
    reclaimSpace({ lsm, log, manifest, fileRefs, scheduler, manualJobs, events, seal: () => pipeline.seal() })
  const ballast = new Ballast(volume, recovered.ballastBytes)
  const diskSpace = new DiskSpaceGuard({ volume, lsm, log, pipeline, ballast, scheduler, options, reclaim, chore })
  const pacer = new Pacer(runtime, () => lsm.sealed.length > 0)
  const queue: WriteQueue = new WriteQueue(
    (record, durability) => diskSpace.commit(record, durability),
    (batch) => diskSpace.isShort && onlyRemoves(batch),
    pacer,
    memtableBytes,
  )

  const surroundings = { kernel, volume, options, now, events, pacer }
  const stored = { fileRefs, manifest, log, lsm, keyspaces, files }
  const upkeep = { accelerator, jobs, scheduler, manualJobs }
  return { ...surroundings, ...stored, ...upkeep, driver, reader, writeController, pipeline, diskSpace, queue }
}
