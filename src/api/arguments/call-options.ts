// The options that single calls take.

import { WaitGroup } from '../../base/async/serial.ts'
import { checkChoice, checkFields, checkFunction, type Fields, invalid, isPromise, wrong } from '../../base/checks.ts'
import { NEVER } from '../../base/entry.ts'
import type { CheckedLongCall, LongCallOptions, Progress } from '../../engine/contract/event-types.ts'
import type { Durability, Store } from '../../engine/contract/store.ts'

export const READ_OPTIONS = ['snapshot']
export const WRITE_OPTIONS = ['durability']
export const EXPIRING_WRITE_OPTIONS = ['durability', 'ttl', 'expiresAt']

/** Weakest first. */
export const DURABILITIES: readonly Durability[] = ['buffered', 'relaxed', 'strict']

export function durabilityOf({ durability }: Fields, fallback: Durability): Durability {
  return durability === undefined ? fallback : checkChoice(durability, 'durability', DURABILITIES)
}

/** Whole milliseconds, rounded up so that nothing expires early; NEVER where no expiry is asked for. */
export function expiryOf({ ttl, expiresAt }: Fields, clock: Pick<Store, 'now'>): number {
  if (ttl === undefined) {
    if (expiresAt === undefined) return NEVER
    if (typeof expiresAt === 'number' && expiresAt >= 0 && expiresAt <= Number.MAX_SAFE_INTEGER) {
      return Math.ceil(expiresAt)
    }
    throw wrong('expiresAt', 'a time in milliseconds, like Date.now()', expiresAt)
  }
  if (expiresAt !== undefined) throw invalid('Give ttl or expiresAt, not both.')
  // Zero is refused because some stores take it for "never" and others for "now".
  if (typeof ttl === 'number' && ttl > 0 && ttl <= Number.MAX_SAFE_INTEGER) {
    return Math.min(clock.now() + Math.ceil(ttl), Number.MAX_SAFE_INTEGER)
  }
  throw wrong('ttl', 'a finite number of milliseconds above 0', ttl)
}

export function checkLongCallOptions(given: unknown): CheckedLongCall {
  const { signal, onProgress } = checkFields(given, 'option', ['signal', 'onProgress']) as LongCallOptions
  if (signal !== undefined && typeof signal?.aborted !== 'boolean') throw wrong('signal', 'an AbortSignal', signal)
  if (onProgress !== undefined) checkFunction(onProgress, 'onProgress')
  const reports = new WaitGroup()
  const failures: unknown[] = []
  const report = (progress: Progress): void => {
    if (failures.length > 0) throw failures[0]
    const result: unknown = onProgress?.(progress)
    if (isPromise(result)) reports.track(Promise.resolve(result).catch((error) => failures.push(error)))
  }
  const progressEnded = async (): Promise<void> => {
    await reports.ended()
    if (failures.length > 0) throw failures[0]
  }
  return { signal, onProgress: onProgress && report, progressEnded }
}
