// What the two browser storages share.

import { setWebTimer } from '../base/async/timer.ts'
import { asFailure, failure, messageOf, type VarveError } from '../base/errors.ts'
import { locked } from './faults.ts'

const LOCK_ATTEMPTS = 6
const LOCK_RETRY_MS = 25

export function isNamed(error: unknown, ...names: string[]): boolean {
  return names.includes((error as Error | undefined)?.name ?? '')
}

export function webFailure(error: unknown, doing: string): VarveError {
  if (isNamed(error, 'QuotaExceededError')) return failure('FULL', `${doing} failed: the quota is used up.`, error)
  // Chromium's word for a stored value whose file is gone for good.
  if (isNamed(error, 'NotReadableError')) return failure('CORRUPT', `${doing} failed: stored data is lost.`, error)
  // In WebKit, a page whose storage process has died can reach no other. Not all of its messages say so.
  if (isNamed(error, 'UnknownError')) {
    return failure(
      'IO',
      `${doing} failed: ${messageOf(error).replace(/\.$/, '')}. Reload the page if this lasts.`,
      error,
    )
  }
  return asFailure(error, doing)
}

export function pause(delayMs: number): Promise<void> {
  return new Promise((resolve) => setWebTimer(resolve, delayMs, true))
}

export type Unlock = () => Promise<unknown>

/** Takes a Web Lock or fails with LOCKED. Gives undefined where there are none, as on plain http. */
export async function takeWebLock(lockName: string, location: string, mode?: LockMode): Promise<Unlock | undefined> {
  const locks = globalThis.navigator?.locks
  if (!locks) return
  // The lock of a page that has just closed or reloaded lingers for a moment.
  for (let attempt = 1; ; attempt++) {
    const unlock = await new Promise<Unlock | undefined>((resolve, reject) => {
      const ended: Promise<unknown> = locks
        .request(lockName, { ifAvailable: true, mode }, (lock) => {
          if (!lock) return resolve(undefined)
          return new Promise<void>((release) =>
            resolve(() => {
              release()
              return ended
            }),
          )
        })
        .catch(reject)
    })
    if (unlock) return unlock
    if (attempt === LOCK_ATTEMPTS) throw locked(location)
    await pause(LOCK_RETRY_MS)
  }
}
