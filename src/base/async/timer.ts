// Timers in a page or a worker. A hidden page's `setTimeout` fires once a second, and later once a minute. That suits
// background work, but not a delay that a caller waits out. The timeout of `Atomics.waitAsync` is not slowed, and
// costs nothing while it waits.
import { clearTimeout, setTimeout } from '../globals.ts'

/** A longer delay overflows, and the timer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1

/** In a hidden page without `waitAsync`, a delay up to this is skipped: that is nearer to it than a second is. */
const MAX_SKIPPED_MS = 20

type WaitAsync = (cell: Int32Array, index: number, value: number, timeoutMs: number) => { value: unknown }

/** Null where the browser has no shared memory to wait on. */
let neverNotified: Int32Array | null | undefined

/** `Runtime.setTimer`. With `isAwaited`, it is on time in a hidden page too. */
export function setWebTimer(callback: () => void, delayMs: number, isAwaited = false): () => void {
  let isOver = false
  const cancel = (): void => {
    isOver = true
    clearTimeout(timer)
  }
  const fire = (): void => {
    if (isOver) return
    cancel()
    callback()
  }
  const timer = setTimeout(fire, Math.min(delayMs, MAX_TIMER_MS))
  if (isAwaited && globalThis.document?.hidden) void unthrottledDelay(delayMs)?.then(fire)
  return cancel
}

function unthrottledDelay(delayMs: number): Promise<unknown> | undefined {
  const { waitAsync } = Atomics as { waitAsync?: WaitAsync }
  if (neverNotified === undefined) neverNotified = waitAsync ? sharedCell() : null
  if (waitAsync && neverNotified) return Promise.resolve(waitAsync(neverNotified, 0, 0, delayMs).value)
  return delayMs <= MAX_SKIPPED_MS ? Promise.resolve() : undefined
}

/** Unlike `SharedArrayBuffer`, a shared Wasm memory is at hand without cross-origin isolation. */
function sharedCell(): Int32Array | null {
  try {
    return new Int32Array(new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer)
  } catch {
    return null
  }
}
