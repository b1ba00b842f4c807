import { callSafely, Emitter } from '../../base/async/emitter.ts'
import { failure, messageOf, type VarveError } from '../../base/errors.ts'

/** Calls users' listeners so that one which fails harms nothing and is still heard of. */
export class Reporter {
  readonly #errors = new Emitter<{ error: VarveError }>((error) => console.error(error))

  listen(listener: (error: VarveError) => unknown): () => void {
    return this.#errors.on('error', listener)
  }

  /** Tells the `error` listeners, or the console where there is none. */
  report(error: VarveError): void {
    if (this.#errors.has('error')) this.#errors.emit('error', error)
    else console.error(error)
  }

  notify<T>(listener: (event: T) => unknown, event: T): void {
    callSafely(listener, event, (error) => {
      this.report(failure('INVALID_ARGUMENT', `A listener threw: ${messageOf(error)}`, error))
    })
  }
}
