import { invalid, isPromise, wrong } from '../base/checks.ts'
import { describeValue } from '../base/describe.ts'
import { failure, messageOf } from '../base/errors.ts'
import type { Issue, Schema, Validated } from './types.ts'

const SHOWN_ISSUES = 3

export const UNCHECKED: Schema = { '~standard': { version: 1, vendor: 'varve', validate: (value) => ({ value }) } }

/** Undefined where there is nothing to check. */
export function checkSchema(given: unknown): Schema | undefined {
  if (given === undefined || given === UNCHECKED) return undefined
  if (typeof (given as Schema | null)?.['~standard']?.validate === 'function') return given as Schema
  throw wrong('schema', 'typed<T>() or a Standard Schema', given)
}

/** Gives the schema's output. `row` is called only to word a refusal, whose `cause` is the schema's list of issues. */
export function validate(schema: Schema, value: unknown, row: () => string): unknown {
  let result: Validated<unknown> | Promise<Validated<unknown>>
  try {
    result = schema['~standard'].validate(value)
  } catch (error) {
    throw failure('INVALID_ARGUMENT', `The schema threw on ${row()}: ${printable(messageOf(error))}`, error)
  }
  if (isPromise(result)) {
    // The mistake is reported here. A later rejection would only end the process as well.
    result.then(undefined, () => {})
    throw invalid(`The schema returned a promise for ${row()}. It must check a value at once, and must not throw.`)
  }
  if (result.issues) {
    const shown = result.issues.slice(0, SHOWN_ISSUES).map(describeIssue)
    if (result.issues.length > SHOWN_ISSUES) shown.push(`and ${result.issues.length - SHOWN_ISSUES} more`)
    throw failure('INVALID_ARGUMENT', `The schema refuses ${row()}: ${shown.join('; ')}`, result.issues)
  }
  if (result.value === undefined) throw invalid(`The schema turns ${row()} into undefined, which cannot be stored.`)
  return result.value
}

function describeIssue({ message, path = [] }: Issue): string {
  const steps = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step))
  return `${steps.length > 0 ? `at ${describeValue(steps.join('.'))}, ` : ''}${printable(message)}`
}

/** Another library's message may quote the user's data. */
export function printable(message: string): string {
  return message.slice(0, 300).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '\ufffd')
}
