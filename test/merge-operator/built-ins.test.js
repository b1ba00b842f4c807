import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { structured } from '../../src/encoding/structured.ts'
import {
  append,
  builtInOperator,
  counter,
  jsonMergePatch,
  max,
  min,
  union,
} from '../../src/merge-operator/built-ins.ts'
import { toHex } from '../support/bytes.js'
import { encode, SEEDED, thrown } from '../support/encoding.js'
import { OPERANDS } from './helpers.js'

const LARGEST = Number.MAX_SAFE_INTEGER
const fullMerge = (operator, existing, ...operands) => operator.fullMerge('key', existing, operands)

/** As bytes, so that the order of properties and the sign of zero count. */
function outcome(operator, existing, operands) {
  try {
    return toHex(encode(structured, fullMerge(operator, existing, ...operands)))
  } catch {
    return 'fails'
  }
}

describe.each(OPERANDS)('%s', (_, operator, operand) => {
  const existing = fc.option(operand, { nil: undefined })
  const some = fc.array(operand, { minLength: 1, maxLength: 4 })

  test('merging in steps equals merging at once', () => {
    fc.assert(
      fc.property(existing, some, some, (base, older, newer) => {
        fc.pre(outcome(operator, base, older) !== 'fails')
        const stepped = outcome(operator, fullMerge(operator, base, ...older), newer)
        expect(stepped).toBe(outcome(operator, base, [...older, ...newer]))
      }),
      SEEDED,
    )
  })

  test('a partial merge equals its two operands, whatever follows, and no argument is changed', () => {
    let joinedCount = 0
    fc.assert(
      fc.property(existing, operand, operand, fc.array(operand, { maxLength: 2 }), (base, left, right, later) => {
        const before = encode(structured, [base, left, right])
        const joined = operator.partialMerge('key', left, right)
        if (joined === undefined) return
        joinedCount++
        expect(outcome(operator, base, [joined, ...later])).toBe(outcome(operator, base, [left, right, ...later]))
        expect(encode(structured, [base, left, right])).toEqual(before)
      }),
      SEEDED,
    )
    expect(joinedCount).toBeGreaterThan(SEEDED.numRuns / 5)
  })

  test('is found by its name, and cannot be changed', () => {
    expect(builtInOperator(operator.name)).toBe(operator)
    expect(Object.isFrozen(operator)).toBe(true)
  })
})

test.each([
  ['varve.counter', [1.5, '1', 1n, Number.NaN, LARGEST + 1, null]],
  ['varve.min', [Number.NaN, '1', null]],
  ['varve.max', [Number.NaN, new Date()]],
  ['varve.append', [1, {}, new Uint16Array(1), null]],
  ['varve.union', ['ab', new Set()]],
])('%s refuses a wrong operand or value', (name, wrongs) => {
  const operator = builtInOperator(name)
  const refusal = { code: 'VARVE_INVALID_ARGUMENT', message: expect.stringContaining(name) }
  for (const wrong of wrongs) {
    expect(thrown(() => operator.checkOperand(wrong))).toMatchObject(refusal)
    expect(thrown(() => fullMerge(operator, wrong))).toMatchObject(refusal)
    expect(operator.partialMerge('key', wrong, wrong)).toBeUndefined()
  }
})

test('counter is exact, and fails only if the final sum is unsafe', () => {
  expect(fullMerge(counter, undefined, 2, -5)).toBe(-3)
  expect(fullMerge(counter, LARGEST, 2, LARGEST, -LARGEST, -3)).toBe(LARGEST - 1)
  expect(() => fullMerge(counter, LARGEST, 1)).toThrow('beyond the safe integers')
  expect(counter.partialMerge('key', -LARGEST, -1)).toBeUndefined()
})

test('min and max', () => {
  expect([fullMerge(min, 3, 5, -1.5), fullMerge(max, undefined, -7, -9), fullMerge(min, 0, -0)]).toEqual([-1.5, -7, -0])
})

test('append joins like with like', () => {
  expect(fullMerge(append, 'a', 'b', 'c')).toBe('abc')
  expect(fullMerge(append, undefined, [1], [[2]])).toEqual([1, [2]])
  expect(fullMerge(append, new Uint8Array([1]), new Uint8Array([2]))).toEqual(new Uint8Array([1, 2]))
  expect(() => fullMerge(append, 'a', ['b'])).toThrow('cannot be appended')
})

test('union compares members by content, and keeps the first of each', () => {
  expect(fullMerge(union, [2, 1], [1, 3, Number.NaN], [Number.NaN])).toEqual([2, 1, 3, Number.NaN])
  expect(fullMerge(union, [{ a: 1, b: [2] }], [{ b: [2], a: 1 }])).toHaveLength(1)
  const scalars = [1, '1', 1n, null, 'null', undefined, new Date(1), new Uint8Array([1]), new Int8Array([1])]
  const containers = [[1, 2], [2, 1], ['1,2'], {}, [], new Set([1]), { 0: 1 }, new Map([['0', 1]]), { length: 1 }]
  const members = [...scalars, ...scalars.map((scalar) => [scalar]), ...containers]
  expect(fullMerge(union, members, structuredClone(members))).toEqual(members)
})

test.each([
  [undefined, { city: 'Oslo', zip: null }, { city: 'Oslo' }],
  [{ home: { city: 'Oslo', zip: 1 }, age: 3 }, { home: { zip: null } }, { home: { city: 'Oslo' }, age: 3 }],
  [{ tags: [1, 2] }, { tags: [null] }, { tags: [null] }],
  [{ kept: null }, { seen: new Date(1) }, { kept: null, seen: new Date(1) }],
  [['list'], { inner: { gone: null } }, { inner: {} }],
  [{ age: 3 }, 'text', 'text'],
  [{ age: 3 }, null, null],
])('jsonMergePatch: %j with %j', (document, patch, patched) => {
  expect(fullMerge(jsonMergePatch, document, patch)).toEqual(patched)
})

test('jsonMergePatch declines patches that do not compose, and never reaches a prototype', () => {
  expect(jsonMergePatch.partialMerge('key', { a: 1 }, { a: { b: 2 } })).toBeUndefined()
  expect(jsonMergePatch.partialMerge('key', { a: null }, { a: 1 })).toBeUndefined()
  const text = '{"__proto__":{"admin":true},"constructor":{"prototype":{"admin":true}}}'
  expect(JSON.stringify(fullMerge(jsonMergePatch, {}, JSON.parse(text), JSON.parse(text)))).toBe(text)
  expect(JSON.stringify(jsonMergePatch.partialMerge('key', {}, JSON.parse(text)))).toBe(text)
  expect({}.admin).toBeUndefined()
})
