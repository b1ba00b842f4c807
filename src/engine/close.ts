import { ignoreFailure } from '../base/async/serial.ts'
import { KIB } from '../base/limits.ts'
import { totalBytes } from '../base/sums.ts'
import { filesOf } from '../lsm/manifest/edit.ts'
import type { Components } from './components.ts'

// A little is left in the log, so that short sessions do not each leave a table. More would slow the next open.
const MAX_LOG_BYTES_LEFT = 32 * KIB

/** Makes every accepted write durable, and records that it is, so that later damage cannot pass for a crash. */
async function secureWrites(components: Components, isAwaited: boolean): Promise<void> {
  const { lsm, log, manifest, pipeline, flusher, events } = components
  // Buffered writes that cannot be logged fail the close, but the writes before them are still synced.
  const [walBuffer] = await Promise.allSettled([pipeline.logBuffered()])
  if (walBuffer.status === 'rejected') {
    await ignoreFailure(log.sync())
    throw walBuffer.reason
  }
  const logBytes = totalBytes(log.files)
  const isWorthIt = lsm.sealed.length > 0 || logBytes > MAX_LOG_BYTES_LEFT || flusher.isFlushWorthIt()
  if (log.poisonedBy || (isWorthIt && !isAwaited)) {
    await pipeline.seal()
    // The scheduler has reported a failed flush. The logs hold the same writes, unless one is poisoned.
    await ignoreFailure(flusher.flushSealed())
  }
  const { flushedSequence, syncedSequence } = manifest.state
  if (!log.poisonedBy && Math.max(flushedSequence, syncedSequence) >= lsm.lastSequence) return
  const set = await log.syncAndLocate()
  if (!set) return
  // The writes are safe either way.
  await manifest.commit({ set }).catch((error) => events.report(error, 'Recording a clean close'))
}

/** A program that closes before it has filled a memtable may never give the scheduler a chance, so it compacts now. */
async function catchUpAfterShortRun({ lsm, pipeline, options, manualJobs, events }: Components): Promise<void> {
  if (pipeline.acceptedBytes >= options.memtableBytes || lsm.sealed.length > 0) return
  await manualJobs.catchUp().catch((error) => events.report(error, 'Compacting at a close'))
}

/**
 * Frees the lock whatever fails on the way, and then rejects with the first failure. With `isAwaited`, the next engine
 * is waiting to open, and is left the flush and the compactions.
 */
export async function closeComponents(components: Components, wasUsed: boolean, isAwaited: boolean): Promise<void> {
  const { scheduler, queue, log, manifest, fileRefs } = components
  const deleteObsoleteFiles = (): Promise<void> => {
    const live = [...filesOf(manifest.state.version), ...log.files, ...(manifest.file ? [manifest.file] : [])]
    return fileRefs.closeAndDeleteObsolete(
      new Set([...live.map((file) => file.name), ...log.stale, ...manifest.inDoubt]),
    )
  }
  scheduler.beginClose()
  components.volume.beginClose?.()
  const mayWrite = wasUsed && !components.options.readOnly
  const mayCatchUp = mayWrite && !isAwaited && !scheduler.isBusyWhileIdle
  const failures: unknown[] = []
  const steps = [
    () => components.keyspaces.ended(),
    () => queue.runExclusive(() => mayWrite && secureWrites(components, isAwaited)),
    () => mayCatchUp && failures.length === 0 && catchUpAfterShortRun(components),
    () => components.manualJobs.ended(),
    () => scheduler.ended(),
    () => components.accelerator.close(),
    () => components.events.backgroundTasks.ended(),
    () => components.files.readsInFlight.ended(),
    () => log.endFile(),
    () => manifest.close(),
    deleteObsoleteFiles,
    () => components.volume.close(),
  ]
  for (const step of steps) {
    try {
      await step()
    } catch (error) {
      failures.push(error)
    }
  }
  if (failures.length > 0) throw failures[0]
}
