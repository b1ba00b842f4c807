import { expect, test } from 'vitest'
import { counter } from '../../src/merge-operator/built-ins.ts'
import { associative, checkOperator } from '../../src/merge-operator/operator.ts'
import { thrown } from '../support/encoding.js'

const valid = { name: 'last', fullMerge: (_key, _existing, operands) => operands.at(-1) }

test('literals, instances with state and built-ins are operators', () => {
  class Capped {
    name = 'capped'
    limit = 3
    fullMerge() {
      return this.limit
    }
  }
  for (const operator of [valid, { ...valid, replaces: ['varve.counter'] }, new Capped(), counter]) {
    expect(checkOperator(operator)).toBe(operator)
  }
})

test.each([
  ['mergeOperator must be an object, not "counter"', 'counter'],
  ['mergeOperator.name must be', { ...valid, name: '' }],
  ['reserved', { ...counter }],
  ['mergeOperator.fullMerge must be a function', { name: 'a' }],
  ['mergeOperator.partialMerge must be a function', { ...valid, partialMerge: true }],
  ['mergeOperator.checkOperand must be a function', { ...valid, checkOperand: null }],
  ['mergeOperator.replaces must be', { ...valid, replaces: 'old' }],
  ['mergeOperator.operandEncoding must be', { ...valid, operandEncoding: 'jsno' }],
  ['not "partialmerge"', { ...valid, partialmerge() {} }],
])('refuses: %s', (text, operator) => {
  const { code, message } = thrown(() => checkOperator(operator))
  expect(code).toBe('VARVE_INVALID_ARGUMENT')
  expect(message).toContain(text)
})

test('associative merges oldest first, with the key', () => {
  const joined = associative('joined', (existing, operand, key) => (existing ? existing + key + operand : operand))
  expect(joined.fullMerge('-', undefined, ['a', 'b'])).toBe('a-b')
  expect(joined.fullMerge('-', 'a', ['b', 'c'])).toBe('a-b-c')
  expect(joined.partialMerge('-', 'b', 'c')).toBe('b-c')
})

test('associative refuses bad arguments, and an undefined step in the middle of a full merge', () => {
  expect(thrown(() => associative('sum')).code).toBe('VARVE_INVALID_ARGUMENT')
  expect(thrown(() => associative('varve.sum', () => 1)).code).toBe('VARVE_INVALID_ARGUMENT')
  const forgetful = associative('forgetful', (_existing, operand) => operand || undefined)
  expect(() => forgetful.fullMerge('key', 1, [0, 2])).toThrow('returned undefined')
})
