import fc from 'fast-check'
import { expect, test } from 'vitest'
import { compareBytes } from '../../src/base/bytes.ts'
import { tuple } from '../../src/encoding/tuple.ts'
import { fromHex, toHex } from '../support/bytes.js'
import { decode, encode, nested, roundTrip, SEEDED, thrown, tupleKey } from '../support/encoding.js'

const KINDS = [Number, Date, String, Uint8Array, Array]
const rank = (key) => KINDS.indexOf(key.constructor)

/** The order of IndexedDB, from its specification. */
function compareKeys(a, b) {
  if (rank(a) !== rank(b)) return Math.sign(rank(a) - rank(b))
  if (rank(a) <= KINDS.indexOf(String)) return a < b ? -1 : a > b ? 1 : 0
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    if (compareKeys(a[i], b[i])) return compareKeys(a[i], b[i])
  }
  return Math.sign(a.length - b.length)
}

const keys = fc.sample(tupleKey, SEEDED)
const encoded = keys.map((key) => encode(tuple, key))

test.each([
  ['10 8000000000000000', 0],
  ['10 bff0000000000000', 1],
  ['10 400fffffffffffff', -1],
  ['10 fff0000000000000', Number.POSITIVE_INFINITY],
  ['20 c08f400000000000', new Date(1000)],
  ['30 00', ''],
  ['30 0101 0102 61 8080 bfff c04000 c0d800 00', '\0\x01a\x80\u3fff\u4000\ud800'],
  ['40 0101 0102 02 ff 00', new Uint8Array([0, 1, 2, 255])],
  ['50 306100 5000 00', ['a', []]],
])('the format never changes: %s', (hex, key) => {
  expect(toHex(encode(tuple, key))).toBe(hex.replaceAll(' ', ''))
  expect(decode(tuple, fromHex(hex))).toStrictEqual(key)
})

test('keys come back equal', () => {
  for (const key of [...keys, 'é'.repeat(9000), 'a'.repeat(9000), nested(500)]) {
    expect(roundTrip(tuple, key)).toStrictEqual(key)
  }
})

test('bytes sort as keys do', () => {
  const wrong = keys.flatMap((a, i) =>
    keys.filter((b, j) => Math.sign(compareBytes(encoded[i], encoded[j])) !== compareKeys(a, b)).map((b) => [a, b]),
  )
  expect(wrong).toEqual([])
})

test('a prefix matches whole elements of an array, and the start of a string or of bytes', () => {
  const startsWith = (key, prefix) =>
    rank(key) === rank(prefix) && compareKeys(key.slice?.(0, prefix.length) ?? key, prefix) === 0
  const hexes = encoded.map(toHex)
  for (const prefix of [...keys, ...keys.map((key) => key.slice?.(0, 1) ?? key)]) {
    const start = toHex(encode(tuple, prefix, 'writePrefix'))
    expect(keys.filter((key, i) => hexes[i].startsWith(start) !== startsWith(key, prefix))).toEqual([])
  }
})

test('what IndexedDB takes as one key is one key', () => {
  expect(encode(tuple, -0)).toEqual(encode(tuple, 0))
  const { buffer } = new Uint8Array([1, 2])
  for (const binary of [buffer, new DataView(buffer), new Uint16Array(buffer), Buffer.from([0, 1, 2]).subarray(1)]) {
    expect(roundTrip(tuple, binary)).toStrictEqual(new Uint8Array([1, 2]))
  }
})

test.each([
  ['NaN', Number.NaN],
  ['an invalid Date', new Date(Number.NaN)],
  ['null at [1][0]', ['a', [null]]],
  ['undefined at [0]', new Array(2 ** 32 - 1)],
  ['true', true],
  ['a bigint', 1n],
  ['an object', {}],
])('refuses %s', (what, key) => {
  const { code, message } = thrown(() => encode(tuple, key))
  expect(code).toBe('VARVE_INVALID_ARGUMENT')
  expect(message).toContain(`cannot keep ${what}.`)
})

test.each([
  ['-0', '10 7fffffffffffffff'],
  ['NaN', '10 fff8000000000000'],
  ['a fraction of a millisecond', '20 bff8000000000000'],
  ['a two-byte ASCII unit', '30 8061 00'],
  ['a three-byte unit that fits two', '30 c03fff 00'],
  ['an escaped 2', '40 0103 00'],
  ['a string with no end', '30 61'],
  ['bytes after the key', '30 00 00'],
])('does not read %s', (_, hex) => {
  expect(thrown(() => decode(tuple, fromHex(hex))).code).toBe('VARVE_DECODE_FAILED')
})
