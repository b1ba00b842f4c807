// A holder's lock on a directory, and the checks that it still has it. A timer makes the system calls, so that a
// write only has to read the clock.
import { statSync } from 'node:fs'
import { clearInterval, setInterval } from 'node:timers'
import { failure, type VarveError } from '../../base/errors.ts'
import { CURRENT_FILE } from '../../base/file-names.ts'
import { ifAvailable } from './faults.ts'
import type { Role } from './holder.ts'
import { KernelLock } from './kernel-lock.ts'
import { RENEW_MS, TRUST_MS } from './lease.ts'
import { LockFile } from './lock-file.ts'
import { OpenDirectory } from './open-directory.ts'

const CHECK_EVERY_MS = 100

const DISPLACED = 'was moved, deleted or replaced while it was open'
const DEPOSED = 'is no longer locked by this process: another has taken it over, or its lock file was removed'
const OVERTAKEN = 'was changed by a writer while it was open for reading, as this reader could not lock it out'

/** This thread's locks. */
const locks = new Set<DirectoryLock>()
let timer: NodeJS.Timeout | undefined

/** A check that fails is made again by the holder's next call, which reports it. */
export function checkAllLocks(): void {
  for (const lock of locks) {
    ifAvailable(() => lock.check())
    void lock.kernel.maintain()
  }
}

/** `process.exit` closes no socket, and Node 20 cannot copy a directory that holds one. */
function removeLockFiles(): void {
  for (const lock of locks) lock.file.close()
}

export class DirectoryLock {
  readonly directory: OpenDirectory
  readonly role: Role
  readonly kernel: KernelLock
  readonly file: LockFile
  /** Why the directory is no longer this holder's. It is never cleared. */
  lost: VarveError | undefined
  // By the wall clock, since the monotonic one stands still while the machine sleeps.
  #checkedAtMs = 0
  #renewedAtMs = 0
  #directoryTimeAtRenewal = 0n
  #currentFileVersion: string | undefined

  constructor(path: string, role: Role) {
    this.directory = new OpenDirectory(path)
    this.role = role
    this.kernel = new KernelLock(this.directory, role)
    this.file = new LockFile(this.directory, role)
  }

  /** Called once both parts of the lock are taken. */
  startChecks(): void {
    if (locks.size === 0) {
      timer = setInterval(checkAllLocks, CHECK_EVERY_MS).unref()
      process.on('exit', removeLockFiles)
    }
    locks.add(this)
  }

  /** Throws unless the directory is still this holder's. */
  check(): void {
    if (!this.lost) {
      const nowMs = Date.now()
      const loss = this.#findLoss(nowMs)
      if (loss) this.lost = failure('LOCKED', `${this.directory.path} ${loss}. Close it, and open it again.`)
      this.#checkedAtMs = nowMs
    }
    if (this.lost) throw this.lost
  }

  /** The same, but with no system call unless the timer is late, as it is after the process was stopped or blocked. */
  checkIfDue(): void {
    if (this.lost || Math.abs(Date.now() - this.#checkedAtMs) > TRUST_MS) this.check()
  }

  release(): void {
    if (locks.delete(this) && locks.size === 0) {
      clearInterval(timer)
      process.off('exit', removeLockFiles)
    }
    // In this order, an opener that waits for the close is never refused by one part after the other has gone.
    this.kernel.close()
    this.file.close()
    this.directory.close()
  }

  #findLoss(nowMs: number): string | undefined {
    const stats = this.directory.statIfInPlace()
    if (!stats) return DISPLACED
    // On a local disk the lease is renewed only when the directory has changed, so an idle holder writes nothing.
    // An opener that waits on the lease does change it: each of its attempts makes and removes a lock file.
    const mayBeWatched = !this.file.isLocal || stats.mtimeNs !== this.#directoryTimeAtRenewal
    const renew = mayBeWatched && Math.abs(nowMs - this.#renewedAtMs) >= RENEW_MS
    const isPresent = this.file.isPresent(renew)
    if (renew) {
      this.#renewedAtMs = nowMs
      this.#directoryTimeAtRenewal = stats.mtimeNs
    }
    if (this.role === 'writer') return isPresent ? undefined : DEPOSED
    // A reader that could not make a lock file keeps no writer out. It watches the current file instead, which a
    // writer replaces before it removes any file that the reader needs.
    const current = statSync(this.directory.pathOf(CURRENT_FILE), { throwIfNoEntry: false })
    const version = `${current?.ino} ${current?.mtimeMs}`
    this.#currentFileVersion ??= version
    return version === this.#currentFileVersion ? undefined : OVERTAKEN
  }
}
