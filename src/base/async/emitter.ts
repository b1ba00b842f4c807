import { isPromise } from '../checks.ts'

type Listener = (event: never) => unknown

/** Calls listeners at once, in the order in which they came. One that throws or rejects does not stop the others. */
export class Emitter<Events> {
  /** A list is replaced and never changed, so a listener may come or go while an event is being delivered. */
  readonly #listeners = new Map<keyof Events, readonly Listener[]>()
  readonly #onListenerFailure: (error: unknown, name: keyof Events) => void

  constructor(onListenerFailure: (error: unknown, name: keyof Events) => void) {
    this.#onListenerFailure = onListenerFailure
  }

  /** Returns a function that removes the listener. A function that is added twice is called twice. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => unknown): () => void {
    const entry = (event: Events[Name]): unknown => listener(event)
    this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), entry])
    return () => {
      const others = this.#listeners.get(name)?.filter((other) => other !== entry)
      if (others?.length) this.#listeners.set(name, others)
      else this.#listeners.delete(name)
    }
  }

  has(name: keyof Events): boolean {
    return this.#listeners.has(name)
  }

  emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    const listeners = this.#listeners.get(name)
    if (!listeners) return
    const onFailure = (error: unknown): void => this.#onListenerFailure(error, name)
    for (const listener of listeners) callSafely(listener, event as never, onFailure)
  }
}

/** Passes to `onFailure` what the listener throws, or what its promise rejects with. */
export function callSafely<T>(listener: (event: T) => unknown, event: T, onFailure: (error: unknown) => void): void {
  try {
    const result = listener(event)
    if (isPromise(result)) result.then(undefined, onFailure)
  } catch (error) {
    onFailure(error)
  }
}
