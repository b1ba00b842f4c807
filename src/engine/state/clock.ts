import { describeValue } from '../../base/describe.ts'
import { failure } from '../../base/errors.ts'

/** The default of the option `now`. */
export const wallClock = (): number => Date.now()

/** The time of expiry: whole milliseconds that never run backwards, so that what has expired stays expired. */
export function steadyClock(now: () => number): () => number {
  let latestMs = 0
  return () => {
    const nowMs = now()
    if (typeof nowMs !== 'number' || !(Math.abs(nowMs) <= Number.MAX_SAFE_INTEGER)) {
      throw failure('INVALID_ARGUMENT', `The option "now" must return milliseconds, not ${describeValue(nowMs)}.`)
    }
    latestMs = Math.max(latestMs, Math.floor(nowMs))
    return latestMs
  }
}
