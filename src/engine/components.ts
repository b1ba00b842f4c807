// Constructs the engine's components. Each gets the `Core`, and its `Deps` type lists the others that it uses.

import { Pacer } from '../base/async/pacer.ts'
import type { Runtime } from '../base/async/runtime.ts'
import { parseFileName } from '../base/file-names.ts'
import { KIB } from '../base/limits.ts'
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
import { RecentWrites } from './state/recent-writes.ts'
import { Ballast } from './write/ballast.ts'
import { CommitPipeline } from './write/commit-pipeline.ts'
import { DiskSpaceGuard } from './write/disk-space-guard.ts'
import { Flusher } from './write/flusher.ts'
import { IndexedWrites } from './write/indexes/indexed-writes.ts'
import { LogUpkeep } from './write/log-upkeep.ts'
import { WriteController } from './write/write-controller.ts'
import { WriteQueue } from './write/write-queue.ts'

/** Only the engine's entry point, its close and its statistics use all the components. */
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
  const now = steadyClock(options.now)
  kernel.limitCache(options.cacheBytes)

  // What is stored, and what is in memory.
  const tables = new TableCache(kernel, options.cacheBytes)
  const evict = (name: string): void => tables.forget(parseFileName(name)?.number ?? 0)
  const fileRefs = new FileRefs(volume, evict, (error) => events.report(error, 'Removing a file'))
  const slackBytes = Math.min(memtableBytes, 256 * KIB)
  const manifest = new Manifest({ kernel, volume, fileRefs, slackBytes }, recovered)
  const takeNumber = (count?: number): number => manifest.takeNumber(count)
  const onFirstSync = (file: number, sequence: number): void => logUpkeep.recordFirstSync(file, sequence)
  const onPoisoned = (): void => logUpkeep.flushPoisonedLog()
  const stepUpFormat = (): Promise<void> | undefined => manifest.stepUpFormat()
  const log = new WriteAheadLog({ kernel, volume, fileRefs, takeNumber, stepUpFormat, onFirstSync, onPoisoned }, replay)
  const lsm = new LsmState(kernel, tables, fileRefs, state.version, state.flushedSequence)
  const recentWrites = new RecentWrites(lsm, events)
  const keyspaces = new Keyspaces(manifest, options.readOnly)
  const core = { kernel, volume, options, runtime, now, events, fileRefs, manifest, log, lsm, keyspaces }

  // The read path.
  const files = new FileReader(volume, recovered.bytesRead)
  const values = new ValueReader(kernel, options.cacheBytes / 8)
  const driver = new IteratorDriver(tables, values, keyspaces.mergerFor)
  const reader = new PointReader(lsm, files, driver, now, options.cacheBytes / 8)

  // Background work.
  const accelerator = new Accelerator(kernel, runtime, options.workers)
  const work = { volume, fileRefs, takeNumber, accelerator, pacer: new Pacer(runtime) }
  const jobs = new JobRunner({ ...core, values, work })
  const onIdle = (): void => events.runInBackground('A flush', flusher.useIdleTime())
  const scheduler = new Scheduler({ ...core, jobs, onIdle })
  const manualJobs = new ManualJobs({ ...core, jobs, scheduler })

  // The write path, from its end: a write goes from the queue through the disk space guard to the pipeline.
  const writeController = new WriteController({ ...core, scheduler })
  const pacer = new Pacer(runtime, () => lsm.sealed.length > 0)
  const onFirstBuffered = (): void => logUpkeep.logBufferedSoon()
  const isInWriteQueue = (): boolean => queue.isRunning
  const pipelineDeps = { scheduler, writeController, files, driver, reader, pacer, onFirstBuffered, isInWriteQueue }
  const pipeline = new CommitPipeline({ ...core, ...pipelineDeps })
  const ballast = new Ballast(volume, recovered.ballastBytes)
  const diskSpace = new DiskSpaceGuard({ ...core, pipeline, ballast, scheduler, manualJobs })
  const queue = new WriteQueue(diskSpace, pacer, memtableBytes)
  const readPath = { files, driver, reader }
  const indexes = new IndexedWrites({ ...core, ...readPath, pacer, queue, diskSpace })
  const flusher = new Flusher({ ...core, queue, pipeline, jobs, scheduler, manualJobs })
  const logUpkeep = new LogUpkeep({ ...core, queue, pipeline, scheduler })

  const background = { accelerator, jobs, scheduler, manualJobs }
  const writePath = { writeController, pipeline, diskSpace, pacer, queue, indexes, flusher }
  return { ...core, recentWrites, ...readPath, ...background, ...writePath }
}
