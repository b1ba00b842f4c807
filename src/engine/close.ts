import { KIB } from '../base/limits.ts'
import { totalBytes } from '../base/sums.ts'
import { filesOf } from '../lsm/manifest/edit.ts'
import type { Parts } from './components.ts'

// A little is left in the log, so that short sessions do not each leave a table. More would slow the next open.
const MAX_LOG_BYTES_LEFT = 32 * KIB
const MAX_LOGS_LEFT = 4

/** Makes every accepted write durable, and records that it is, so that later damage cannot pass for a crash. */
async function secureWrites({ tree, log, manifest, committer, maintenance, announcer }: Parts): Promise<void> {
  // Buffered writes that find no room in the log are reported last: they must not cost the others their sync.
  const [backlog] = await Promise.allSettled([committer.logBacklog()])
  if (backlog.status === 'rejected') {
    await Promise.allSettled([log.sync()])
    throw backlog.reason
  }
  const logBytes = totalBytes(log.files)
  if (log.poisonedBy || tree.sealed.length > 0 || logBytes > MAX_LOG_BYTES_LEFT || log.files.length > MAX_LOGS_LEFT) {
    await committer.seal()
    // The scheduler has reported a failed flush. The logs hold the same writes, unless one is broken.
    await Promise.allSettled([maintenance.flushSealed()])
  }
  const { flushedSequence, syncedSequence } = manifest.state
  if (!log.poisonedBy && Math.max(flushedSequence, syncedSequence) >= tree.lastSequence) return
  const set = await log.syncAndLocate()
  if (!set) return
  // The writes are safe either way.
  await manifest.commit({ set }).catch((error) => announcer.fail(error, 'Recording a clean close'))
}

/** Frees the lock whatever fails on the way, and then rejects with the first failure. */
export async function closeParts(parts: Parts, wasUsed: boolean): Promise<void> {
  const { scheduler, queue, log, manifest, fileRefs } = parts
  const removeUnlisted = (): Promise<void> => {
    const live = [...filesOf(manifest.state.version), ...log.files, ...(manifest.file ? [manifest.file] : [])]
    return fileRefs.close(new Set([...live.map((file) => file.name), ...manifest.inDoubt]))
  }
  scheduler.beginClose()
  const steps = [
    () => parts.keyspaces.ended(),
    () => queue.alone(() => wasUsed && !parts.options.readOnly && secureWrites(parts)),
    () => parts.maintenance.ended(),
    () => scheduler.ended(),
    () => parts.accelerator.close(),
    () => parts.chores.ended(),
    () => parts.files.readings.ended(),
    () => log.endFile(),
    () => manifest.close(),
    removeUnlisted,
    () => parts.volume.close(),
  ]
  const failures: unknown[] = []
  for (const step of steps) {
    try {
      await step()
    } catch (error) {
      failures.push(error)
    }
  }
  if (failures.length > 0) throw failures[0]
}
