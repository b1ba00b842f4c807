/** A longer delay overflows, and the timer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1

/** `Runtime.setTimer` in a page or a worker. */
export function setWebTimer(callback: () => void, delayMs: number): () => void {
  const timer = setTimeout(callback, Math.min(delayMs, MAX_TIMER_MS))
  return () => clearTimeout(timer)
}
