// A page's way out and back in. In a worker none of these events fires.
import type { Runtime } from '../base/runtime.ts'

/** How long a page that has just been hidden is treated as if the present task were its last. */
const LEAVING_MS = 50

export interface PageListener {
  /** The page may be killed, or frozen, without a further event. */
  hide(): void
  /** It is being frozen or put in the back-forward cache, where it must hold no lock. May be called twice. */
  sleep(): void
  /** May be called without `sleep`. */
  wake(): void
}

export class Page {
  /** Never waits for a next turn that may not come. */
  readonly runtime: Runtime
  readonly #listening = new AbortController()
  #leftAtMs = 0

  constructor(runtime: Runtime, { hide, sleep, wake }: PageListener) {
    this.runtime = { ...runtime, nextTurn: () => (this.isLeaving ? Promise.resolve() : runtime.nextTurn()) }
    const { signal } = this.#listening
    let isCached = false
    const leave = (event: Event): void => {
      if (event.type === 'pagehide') isCached = (event as PageTransitionEvent).persisted
      else if (!document.hidden && event.type !== 'freeze') return
      this.#leftAtMs = Date.now()
      hide()
      if (event.type !== 'freeze' && !(isCached && document.hidden)) return
      // Added now, it runs after the app's own listeners, which may still write.
      const last = event.type === 'freeze' ? document : globalThis
      last.addEventListener(event.type, sleep, { once: true, signal })
    }
    const comeBack = (): void => {
      isCached = false
      wake()
    }
    const listen = (type: string, listener: (event: Event) => void): void =>
      addEventListener(type, listener, { capture: true, signal })
    for (const type of ['visibilitychange', 'pagehide', 'freeze']) listen(type, leave)
    for (const type of ['pageshow', 'resume']) listen(type, comeBack)
  }

  get isLeaving(): boolean {
    if (this.#leftAtMs && Math.abs(this.#leftAtMs - Date.now()) > LEAVING_MS) this.#leftAtMs = 0
    return this.#leftAtMs > 0
  }

  close(): void {
    this.#listening.abort()
  }
}
