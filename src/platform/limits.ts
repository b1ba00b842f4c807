/** A longer delay overflows, and the timer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1

/** One core is left to the calling thread. */
export function workerCount(cores: number, most: number): number {
  return Math.max(1, Math.min(cores - 1, most))
}
