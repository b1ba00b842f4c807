// Where a holder's death cannot be seen, it shows that it lives by setting the time of its lock file. An opener only
// looks for that time to change, so the machines' clocks need not agree.
//
// LEASE_MS decides only how soon a silent holder is deposed. Two writers are kept apart by the other constants. A
// writer changes a file, or acknowledges a write, at most RENEW_MS + TRUST_MS after it last renewed its lock file, and
// it cannot renew one that has been removed. An opener that removes the file then waits for TAKEOVER_DELAY_MS, which
// is longer, before it reads anything.

import { lstatSync } from 'node:fs'
import { performance } from 'node:perf_hooks'

export const LEASE_MS = 10_000
export const RENEW_MS = 1000
/** A holder whose last check is older than this checks again before it acts. */
export const TRUST_MS = 250
export const TAKEOVER_DELAY_MS = 3000

interface Observation {
  modifiedAtMs: number | undefined
  sinceMs: number
  changeCount: number
}

/** Follows other holders' lock files over the attempts of one `open`. */
export class LeaseObserver {
  readonly #observations = new Map<string, Observation>()

  observe(name: string, path: string): 'renewed' | 'expired' | 'undecided' {
    const nowMs = performance.now()
    const modifiedAtMs = lstatSync(path, { throwIfNoEntry: false })?.mtimeMs
    let seen = this.#observations.get(name)
    if (!seen || seen.modifiedAtMs !== modifiedAtMs) {
      seen = { modifiedAtMs, sinceMs: nowMs, changeCount: seen ? seen.changeCount + 1 : 0 }
      this.#observations.set(name, seen)
    }
    // The first time that was read may have come from a cache, so one change proves nothing.
    if (seen.changeCount >= 2) return 'renewed'
    return nowMs - seen.sinceMs >= LEASE_MS ? 'expired' : 'undecided'
  }
}
