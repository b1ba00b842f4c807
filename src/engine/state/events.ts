import { asFailure } from '../../base/errors.ts'
import type { Events } from '../contract/event-types.ts'

type Announcements = Events & { commit: Uint8Array }
type Listener = (event: never) => void

/** Listeners are called at once. One that throws harms nothing. */
export class Announcer {
  readonly #listeners: Record<keyof Announcements, Listener[]> = { job: [], stall: [], error: [], commit: [] }

  on<Name extends keyof Announcements>(name: Name, listener: (event: Announcements[Name]) => void): () => void {
    const entry = (event: Announcements[Name]): void => listener(event)
    // The lists are replaced, not changed, so a listener may come or go during an announcement.
    this.#listeners[name] = [...this.#listeners[name], entry]
    return () => {
      this.#listeners[name] = this.#listeners[name].filter((other) => other !== entry)
    }
  }

  announce<Name extends keyof Announcements>(name: Name, event: Announcements[Name]): void {
    for (const listener of this.#listeners[name]) {
      try {
        listener(event as never)
      } catch (error) {
        if (name === 'error') console.error(error)
        else this.fail(error, `A ${name} listener`)
      }
    }
  }

  /** For a failure that no call can be rejected with. */
  fail(error: unknown, doing: string): void {
    const coded = asFailure(error, doing)
    if (this.#listeners.error.length > 0) this.announce('error', coded)
    else console.error(coded)
  }
}
