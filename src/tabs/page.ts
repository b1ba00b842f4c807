// Notices when a page is hidden, frozen, left or shown again. In a worker none of these events fires.
import type { Runtime } from '../base/async/runtime.ts'

/** How long a page that has just been hidden is treated as if the present task were its last. */
const LEAVING_MS = 50

/** A worker may have been given a `document`, for a library that expects one. */
export const isPage = (): boolean => 'document' in globalThis && !('WorkerGlobalScope' in globalThis)

/** 0 in a hidden page, 1 in one that shows, and 2 in one that has the focus. Undefined in a worker. */
export function attention(): number | undefined {
  if (!isPage()) return undefined
  return document.hidden ? 0 : document.hasFocus() ? 2 : 1
}

export interface PageListener {
  /** The page may be killed, or frozen, without a further event. */
  hide(): void
  /** It is being frozen or left. The back-forward cache takes no page that holds a lock. May be called twice. */
  sleep(): void
  /** May be called without `sleep`. */
  wake(): void
}

/**
 * Listens until `signal` aborts. Gives a runtime that, in a page that is being left, does not wait for the event loop.
 */
export function watchPage(runtime: Runtime, { hide, sleep, wake }: PageListener, signal: AbortSignal): Runtime {
  let leftAtMs = -Infinity
  let isLeft = false
  const leave = (event: Event): void => {
    const isFreeze = event.type === 'freeze'
    if (event.type === 'pagehide') isLeft = true
    leftAtMs = runtime.elapsedMs()
    // A page that is left while it shows gets both `pagehide` and `visibilitychange`, in either order.
    if (!isFreeze && !document.hidden) return
    const last = (): void => {
      hide()
      if (isFreeze || isLeft) sleep()
    }
    // Added now, it runs after the app's own listeners, which may still write.
    const target = isFreeze ? document : globalThis
    target.addEventListener(event.type, last, { once: true, signal })
  }
  const comeBack = (): void => {
    isLeft = false
    wake()
  }
  const options = { capture: true, signal }
  for (const type of ['visibilitychange', 'pagehide', 'freeze']) addEventListener(type, leave, options)
  for (const type of ['pageshow', 'resume']) addEventListener(type, comeBack, options)
  const nextTurn = (): Promise<void> =>
    runtime.elapsedMs() - leftAtMs < LEAVING_MS ? Promise.resolve() : runtime.nextTurn()
  return { ...runtime, nextTurn }
}
