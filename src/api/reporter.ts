import { isPromise } from '../base/checks.ts'
import { failure, messageOf, type VarveError } from '../base/errors.ts'

/** Calls users' listeners so that one which fails harms nothing and is still heard of. */
export class Reporter {
  readonly #listeners = new Set<(error: VarveError) => unknown>()

  listen(listener: (error: VarveError) => unknown): () => void {
    const own = (error: VarveError) => listener(error)
    this.#listeners.add(own)
    return () => void this.#listeners.delete(own)
  }

  /** Tells the `error` listeners, or the console where there is none. */
  report(error: VarveError): void {
    if (this.#listeners.size === 0) console.error(error)
    for (const listener of [...this.#listeners]) callSafely(listener, error, console.error)
  }

  notify<T>(listener: (event: T) => unknown, event: T): void {
    callSafely(listener, event, (error) => {
      this.report(failure('INVALID_ARGUMENT', `A listener threw: ${messageOf(error)}`, error))
    })
  }
}

function callSafely<T>(listener: (event: T) => unknown, event: T, onFailure: (error: unknown) => void): void {
  try {
    const result = listener(event)
    if (isPromise(result)) result.then(undefined, onFailure)
  } catch (error) {
    onFailure(error)
  }
}
