import { refusePromise } from '../base/checks.ts'
import { describeValue } from '../base/describe.ts'
import { failure } from '../base/errors.ts'
import { unwrapHandle } from '../base/handle.ts'
import { isPlainObject } from '../base/kinds.ts'
import { valueEncodingOf } from '../encoding/encoding.ts'
import { builtInOperator } from './built-ins.ts'
import type { MergeOperator } from './types.ts'

const FUNCTIONS = ['fullMerge', 'partialMerge', 'checkOperand'] as const
const FIELDS: string[] = ['name', 'replaces', 'operandEncoding', ...FUNCTIONS]

const refusal = (rule: string, found: unknown) => failure('INVALID_ARGUMENT', `${rule}, not ${describeValue(found)}.`)

/** An operator whose operands are values, from one function that combines two. The grouping must not matter. */
export function associative<V, K = unknown>(
  name: string,
  combine: (existing: V | undefined, operand: V, key: K) => V,
): MergeOperator<K, V> {
  if (typeof combine !== 'function') throw refusal('associative() takes a name and then a function', combine)
  const operator: MergeOperator<K, V> = {
    name,
    fullMerge: (key, existing, operands) =>
      operands.reduce((value, operand) => checkResult(combine(value, operand, key)), existing) as V,
    partialMerge: (key, left, right) => combine(left, right, key),
  }
  checkOperator(operator, 'associative()')
  return operator
}

/** Throws unless an operator's function gave a value. */
export function checkResult<T>(result: T | undefined): T {
  if (result === undefined) throw new TypeError('it returned undefined')
  return refusePromise(result)
}

/** Returns `value` if it is an operator. `field` names the option in a refusal. */
export function checkOperator(value: unknown, field = 'mergeOperator'): MergeOperator {
  if (typeof value !== 'object' || value === null) throw refusal(`${field} must be an object`, value)
  const operator = value as MergeOperator
  const { name, replaces = [], operandEncoding } = operator
  if (typeof name !== 'string' || !name) throw refusal(`${field}.name must be a non-empty string`, name)
  if (name.startsWith('varve.')) {
    const builtIn = builtInOperator(name)
    if (builtIn === unwrapHandle(operator)) return builtIn
    throw refusal(`${field}.name must be outside the reserved "varve."`, name)
  }
  // An instance of a class may keep state of its own. In a literal, another field is a misspelling.
  for (const key of isPlainObject(value) ? Object.keys(value) : []) {
    if (!FIELDS.includes(key)) throw refusal(`${field} has the fields ${FIELDS.join(', ')}`, key)
  }
  for (const key of FUNCTIONS) {
    if (typeof operator[key] !== 'function' && (key === 'fullMerge' || operator[key] !== undefined)) {
      throw refusal(`${field}.${key} must be a function`, operator[key])
    }
  }
  if (!Array.isArray(replaces) || replaces.some((earlier) => typeof earlier !== 'string')) {
    throw refusal(`${field}.replaces must be an array of strings`, replaces)
  }
  valueEncodingOf(operandEncoding, `${field}.operandEncoding`)
  return operator
}
