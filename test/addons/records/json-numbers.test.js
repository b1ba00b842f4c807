import fc from 'fast-check'
import { expect, test } from 'vitest'
import { firstRoundedNumber } from '../../../src/addons/records/json-numbers.ts'

test.each([
  '9007199254740993',
  '-12345678901234567890',
  '3.14159265358979323846',
  '1.0000000000000001',
  '1e400',
  '1e-400',
  '3e-324',
])('%s would be rounded', (literal) => expect(firstRoundedNumber(`{"a\\"":"\\\\","b":[1,${literal}]}`)).toBe(literal))

test.each([
  '9007199254740991',
  '0.10000000000000001',
  '1.50000000000000000000',
  '0.0e999',
  '1E+100',
  '"9007199254740993"',
])('%s is kept', (literal) => expect(firstRoundedNumber(`[${literal}]`)).toBeUndefined())

test('whatever JSON.stringify writes is kept', () => {
  const isKept = (number) => firstRoundedNumber(JSON.stringify([number, `"${number}1234567890123456789`])) === undefined
  fc.assert(fc.property(fc.double(), isKept), { seed: 1, numRuns: 2000 })
})
