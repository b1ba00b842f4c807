import { describeValue } from './describe.ts'
import { failure, type VarveError } from './errors.ts'

export type Fields = Readonly<Record<string, unknown>>

const NO_FIELDS: Fields = Object.freeze({})

export function invalid(message: string): VarveError {
  return failure('INVALID_ARGUMENT', message)
}

export function wrong(what: string, expected: string, given: unknown): VarveError {
  return invalid(`${what} must be ${expected}, not ${describeValue(given)}.`)
}

/** Refuses a name that is not among `known`, and points to the nearest that is. */
export function unknownName(what: string, name: string, known: readonly string[], more = ''): VarveError {
  const near = known.find((candidate) => isNear(name.toLowerCase(), candidate.toLowerCase()))
  const advice = near ? `Did you mean "${near}"?` : `Known: ${known.join(', ') || 'none'}.`
  return invalid(`Unknown ${what} ${describeValue(name)}. ${advice}${more}`)
}

/** Whether two names differ in one short stretch only, as after a slip of the hand. */
function isNear(a: string, b: string): boolean {
  const shorter = Math.min(a.length, b.length)
  let shared = 0
  while (shared < shorter && a[shared] === b[shared]) shared++
  for (let back = 1; shared < shorter && a.at(-back) === b.at(-back); back++) shared++
  return shared > 1 && Math.max(a.length, b.length) - shared <= 2
}

export function isRecord(value: unknown): value is Fields {
  return Object.prototype.toString.call(value) === '[object Object]'
}

/** An optional object that has no other fields than `names`. A field that is undefined counts as absent. */
export function checkFields(given: unknown, what: string, names: readonly string[]): Fields {
  if (given === undefined) return NO_FIELDS
  if (!isRecord(given)) throw wrong(`The ${what}s`, 'an object', given)
  for (const name in given) {
    if (!names.includes(name)) throw unknownName(what, name, names)
  }
  return given
}

export function checkChoice<T extends string | boolean>(given: unknown, what: string, choices: readonly T[]): T {
  if (choices.includes(given as T)) return given as T
  throw wrong(what, `one of ${choices.map((choice) => JSON.stringify(choice)).join(', ')}`, given)
}

export function checkFlag(given: unknown, what: string, fallback = false): boolean {
  if (given === undefined) return fallback
  if (typeof given !== 'boolean') throw wrong(what, 'true or false', given)
  return given
}

/** Infinity passes only where `most` is Infinity. */
export function checkCount(given: unknown, what: string, least: number, most = Infinity): number {
  if (typeof given === 'number' && given >= least && given <= most && Math.floor(given) === given) return given
  throw wrong(what, `a whole number from ${least} ${most === Infinity ? 'up' : `to ${most}`}`, given)
}

export function checkFunction(given: unknown, what: string): void {
  if (typeof given !== 'function') throw wrong(what, 'a function', given)
}

/** For the result of a user's function that must be synchronous. */
export function refusePromise<T>(result: T): T {
  if (!isPromise(result)) return result
  // The mistake is reported below. A later rejection would only end the process as well.
  result.then(undefined, () => {})
  throw new TypeError('it returned a promise, but must be synchronous')
}

/** Goes by shape, since some frameworks replace the global Promise. */
export function isPromise<T>(value: T | Promise<T>): value is Promise<T> {
  return typeof (value as Promise<T> | undefined)?.then === 'function'
}
