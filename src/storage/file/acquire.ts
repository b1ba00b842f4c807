// Takes a directory's lock: first the kernel lock, then the lock file. An attempt that meets another holder gives
// both back before it waits, so that two openers never wait for each other.
import { performance } from 'node:perf_hooks'
import { setTimeout } from 'node:timers/promises'
import type { Access } from '../storage.ts'
import { prepareDirectory } from './directory.ts'
import { ifAvailable } from './faults.ts'
import { excludes, type Holder, lockedBy } from './holder.ts'
import { LeaseObserver, TAKEOVER_DELAY_MS } from './lease.ts'
import { checkAllLocks, DirectoryLock } from './lock.ts'
import { type FoundLockFile, findLockFiles, removeLockFile } from './lock-file.ts'

/** What looks like a holder may be another opener that is about to give way. */
const ATTEMPTS_WHILE_HELD = 5
/** It doubles with each refusal, so that openers who race on a slow machine soon miss each other. */
const RETRY_MS = 5
const LEASE_RETRY_MS = 100
const LONGEST_WAIT_MS = 30_000

interface Refusal {
  holder: Holder
  state: 'open' | 'closing' | 'undecided'
}

/** `hasDeposed` says that the last writer may still be running, with files of this directory open. */
export async function acquireLock(path: string, access: Access): Promise<{ lock: DirectoryLock; hasDeposed: boolean }> {
  // This directory may have taken the path of one that is still open in this thread. That handle must learn so now.
  checkAllLocks()
  const leases = new LeaseObserver()
  const startedAtMs = performance.now()
  for (let refusalsInARow = 0; ; ) {
    await prepareDirectory(path, access)
    const lock = new DirectoryLock(path, access.readOnly ? 'reader' : 'writer')
    const outcome = await attempt(lock, leases).catch((error) => {
      lock.release()
      throw error
    })
    if ('hasDeposed' in outcome) return { lock, ...outcome }
    lock.release()
    const { holder, state } = outcome
    refusalsInARow = state === 'open' ? refusalsInARow + 1 : 0
    if (refusalsInARow === ATTEMPTS_WHILE_HELD || performance.now() - startedAtMs > LONGEST_WAIT_MS) {
      throw lockedBy(path, holder, state === 'closing')
    }
    await setTimeout((state === 'undecided' ? LEASE_RETRY_MS : RETRY_MS * 2 ** refusalsInARow) * (0.5 + Math.random()))
  }
}

async function attempt(lock: DirectoryLock, leases: LeaseObserver): Promise<Refusal | { hasDeposed: boolean }> {
  const { directory, role, file } = lock
  const rival = await lock.kernel.take()
  if (rival) {
    const files = findLockFiles(directory).filter((found) => excludes(found.role, role))
    const itsFiles = files.filter(({ pid }) => rival.pid === undefined || pid === rival.pid)
    return refusalBy(itsFiles.find(({ isClosing }) => isClosing) ?? itsFiles[0] ?? rival)
  }
  await file.create().catch((error) => {
    // A reader may have no right to write, and a full disk must open so that space can be freed.
    if (role === 'writer' && !file.isLocal) throw error
  })

  const expired: string[] = []
  let undecided: Refusal | undefined
  for (const found of findLockFiles(directory)) {
    if (found.name === file.name) continue
    const isAlive = await file.seesAlive(found)
    if (isAlive === false) ifAvailable(() => removeLockFile(directory, found.name))
    if (isAlive === false || !excludes(found.role, role)) continue
    const lease = isAlive ? 'renewed' : leases.observe(found.name, directory.pathOf(found.name))
    if (lease === 'renewed') return refusalBy(found)
    if (lease === 'expired') expired.push(found.name)
    else undecided = { holder: found, state: 'undecided' }
  }
  if (undecided) return undecided
  // Our socket refused calls for a moment after it was made. A rival that called then has removed it as a dead one.
  if (!file.isPresent(false)) return refusalBy({})

  lock.startChecks()
  // A reader deposes nobody. If the silent writer comes back, the reader is told.
  const hasDeposed = role === 'writer' && expired.length > 0
  if (hasDeposed) {
    for (const name of expired) removeLockFile(directory, name)
    await setTimeout(TAKEOVER_DELAY_MS)
  }
  lock.check()
  return { hasDeposed }
}

function refusalBy(holder: Partial<FoundLockFile>): Refusal {
  return { holder, state: holder.isClosing ? 'closing' : 'open' }
}
