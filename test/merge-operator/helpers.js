import fc from 'fast-check'
import { append, counter, jsonMergePatch, max, min, union } from '../../src/merge-operator/built-ins.ts'

const small = fc.integer({ min: -3, max: 3 })
const number = fc.oneof(small, fc.constant(-0), fc.double({ noNaN: true }))
const list = fc.array(fc.oneof(small, fc.constantFrom('1', -0, null, { a: 1 }, [1])), { maxLength: 3 })
const text = fc.string({ unit: fc.constantFrom('a', 'b', '\ud83d', '\ude00'), maxLength: 3 })

const { patch } = fc.letrec((tie) => ({
  patch: fc.oneof({ maxDepth: 3 }, fc.constantFrom(null, 1, 2, [null]), {
    weight: 3,
    arbitrary: fc.dictionary(fc.constantFrom('a', 'b', '7', '__proto__'), tie('patch'), { maxKeys: 3 }),
  }),
}))

/** Each built-in, with operands that often collide, overflow or fail to compose. */
export const OPERANDS = [
  ['counter', counter, fc.oneof(small, fc.constantFrom(-0, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER))],
  ['min', min, number],
  ['max', max, number],
  ['append of strings', append, text],
  ['append of bytes', append, fc.uint8Array({ maxLength: 3 })],
  ['append of arrays, and a stray string', append, fc.oneof({ arbitrary: list, weight: 9 }, text)],
  ['union', union, list],
  ['jsonMergePatch', jsonMergePatch, patch],
]
