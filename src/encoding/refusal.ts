// How the encodings refuse. The path to a bad part is collected while the stack unwinds, so good input pays nothing.

import { describeValue } from '../base/describe.ts'
import { failure, isFailure, messageOf, type VarveError } from '../base/errors.ts'
import { MAX_NESTING } from '../base/limits.ts'

const SHOWN_STEPS = 8

class Refusal extends Error {
  readonly path: (string | number)[] = []
  advice: string | undefined
}

/** `advice` takes the place of the encoding's usual one. */
export function refuse(what: string, advice?: string): never {
  throw Object.assign(new Refusal(what), { advice })
}

/** Notes that `error` came from under a property or an index. */
export function under(step: string | number, error: unknown): unknown {
  if (error instanceof Refusal) error.path.unshift(step)
  return error
}

export function checkSize(bytes: number, maxBytes: number): void {
  if (bytes > maxBytes) throw failure('TOO_LARGE', `A key or value is over its limit of ${maxBytes} bytes. Split it.`)
}

/** `depth` counts the containers around the one being entered. */
export function checkDepth(depth: number): void {
  if (depth >= MAX_NESTING) {
    throw failure('TOO_LARGE', `A key or value is nested more than ${MAX_NESTING} deep, or contains itself.`)
  }
}

/** Holes and named properties would be lost. One of each cancels out here, so callers also refuse a hole they meet. */
export function checkDense(array: unknown[]): void {
  if (Object.values(array).length !== array.length) refuse('an array with holes or named properties')
}

export function propertyNames(object: object): string[] {
  for (const symbol of Object.getOwnPropertySymbols(object)) {
    if (Object.prototype.propertyIsEnumerable.call(object, symbol)) refuse('a property named by a symbol')
  }
  return Object.keys(object)
}

/** `advice` says what the encoding does take. */
export function writeFailure(encoding: string, error: unknown, advice: string): VarveError {
  if (isFailure(error, 'TOO_LARGE')) return error
  const subject = `The ${describeValue(encoding)} encoding`
  if (!(error instanceof Refusal)) return failure('INVALID_ARGUMENT', `${subject} failed: ${messageOf(error)}`, error)
  const steps = error.path.map((step) =>
    /^[a-z_$][\w$]{0,40}$/i.test(`${step}`) ? `.${step}` : `[${describeValue(step)}]`,
  )
  if (steps.length > SHOWN_STEPS) steps.splice(SHOWN_STEPS / 2, steps.length - SHOWN_STEPS, '…')
  const where = steps.length ? ` at ${steps.join('')}` : ''
  return failure('INVALID_ARGUMENT', `${subject} cannot keep ${error.message}${where}. ${error.advice ?? advice}.`)
}

export function malformed(): never {
  throw new RangeError('they are malformed')
}

/** The reason stays in `cause`, because a parser's message may quote the stored bytes unescaped. */
export function readFailure(encoding: string, cause: unknown): VarveError {
  const message = `Stored bytes are not valid in the ${describeValue(encoding)} encoding. Check what wrote them.`
  return failure('DECODE_FAILED', message, cause)
}
