// Apps tell IndexedDB's failures apart by their names, so these keep them. Varve's coded error is the cause.
import { failure, isFailure, type VarveError } from '../../base/errors.ts'

function named(name: string, cause: VarveError): DOMException {
  return Object.assign(new DOMException(cause.message, name), { cause })
}

export function refusal(name: 'DataError' | 'DataCloneError', message: string): DOMException {
  return named(name, failure('INVALID_ARGUMENT', message))
}

export function asRejection(error: unknown): unknown {
  return isFailure(error, 'FULL') ? named('QuotaExceededError', error) : error
}
