import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { ByteWriter } from '../../src/base/byte-writer.ts'
import { MAX_VALUE_BYTES } from '../../src/base/limits.ts'
import { structured, writeInFormat1 } from '../../src/encoding/structured.ts'
import { fromHex, toHex } from '../support/bytes.js'
import { decode, encode, nested, roundTrip, SEEDED, structuredValue, thrown } from '../support/encoding.js'

describe('format 1 never changes', () => {
  test.each([
    ['01', null],
    ['0d 03 00 02 03', [undefined, false, true]],
    ['40', 0],
    ['7f', 63],
    ['04 40', 64],
    ['04 ffffffffffffff0f', Number.MAX_SAFE_INTEGER],
    ['05 ac02', -300],
    ['06 000000000000f83f', 1.5],
    ['06 0000000000000080', -0],
    ['06 000000000000f87f', Number.NaN],
    ['07 0000000000408f40', new Date(1000)],
    ['08 82 6666', 255n],
    ['09 83 313030', -256n],
    ['0a', ''],
    ['0a 68c3a9', 'hé'],
    ['0c 02 6100 00d8', 'a\ud800'],
    ['0d 01 83 68c3a9', ['hé']],
    [`0d 01 ff ${'61'.repeat(127)}`, ['a'.repeat(127)]],
    [`0d 01 0b 80000000 ${'c3a9'.repeat(64)}`, ['é'.repeat(64)]],
    ['0e 01 41', new Set([1])],
    ['0f 01 41 42', new Map([[1, 2]])],
    ['10 01 8161 41', { a: 1 }],
    ['11 00', Object.create(null)],
    ['20 01 07', new Uint8Array([7]).buffer],
    ['21 01 07', new Uint8Array([7])],
    ['22 01 ff', new Int8Array([-1])],
    ['23 00', new Uint8ClampedArray()],
    ['24 02 feff', new Int16Array([-2])],
    ['25 00', new Uint16Array()],
    ['26 00', new Int32Array()],
    ['27 00', new Uint32Array()],
    ['28 00', new Float32Array()],
    ['29 00', new Float64Array()],
    ['2a 00', new BigInt64Array()],
    ['2b 00', new BigUint64Array()],
    ['2d 01 00', new DataView(new ArrayBuffer(1))],
  ])('%s', (hex, value) => {
    const writer = typeof value === 'object' ? { write: writeInFormat1 } : structured
    expect(toHex(encode(writer, value))).toBe(hex.replaceAll(' ', ''))
    expect(decode(structured, fromHex(hex))).toStrictEqual(value)
  })
})

describe('format 2 never changes', () => {
  test.each([
    ['12 36c2 0200 8161 41', { a: 1 }],
    ['13 12 3217 0400 8161 8162 82 81 68c3a9 21 0400', { a: 'hé', b: '!' }],
    ['13 0d 03 80 81 80 61 0100', ['', 'a', '']],
    ['13 0d 02 08 8161 81 62 0100', [10n, 'b']],
    ['0d 02 0c 01 3dd8 0c 01 00de', ['\ud83d', '\ude00']],
    ['13 0d 02 0c 01 00d8 82 f09f9880 0400', ['\ud800', '😀']],
    [`0d 01 0b 80000000 ${'61'.repeat(128)}`, ['a'.repeat(128)]],
    ['13 11 01 8161 81 62 0100', Object.assign(Object.create(null), { a: 'b' })],
    ['0c 02 6100 00d8', 'a\ud800'],
    ['0d 01 80', ['']],
    ['10 00', {}],
  ])('%s', (hex, value) => {
    expect(toHex(encode(structured, value))).toBe(hex.replaceAll(' ', ''))
    expect(decode(structured, fromHex(hex))).toStrictEqual(value)
  })
})

test('random values come back equal', () => {
  fc.assert(
    fc.property(structuredValue, (value) => {
      expect(roundTrip(structured, value)).toEqual(value)
      expect(decode(structured, encode({ write: writeInFormat1 }, [value]))).toEqual([value])
    }),
    SEEDED,
  )
})

test('strings of every length around the fast paths are kept as values, items and names', () => {
  for (const odd of ['a', 'é', '\ufeff', '😀', '\udc00', '\0']) {
    for (const length of [...Array(140).keys(), 4096, 70_000]) {
      for (const text of [odd + 'x'.repeat(length), 'x'.repeat(length) + odd, odd.repeat(length)]) {
        expect(roundTrip(structured, text)).toBe(text)
        expect(Object.entries(roundTrip(structured, { [text]: text }))).toEqual([[text, text]])
      }
    }
  }
})

test('an own __proto__ stays a property', () => {
  const read = roundTrip(structured, JSON.parse('{"__proto__":{"admin":true}}'))
  expect(Object.entries(read)).toEqual([['__proto__', { admin: true }]])
  expect(Object.getPrototypeOf(read)).toBe(Object.prototype)
})

test('more property names than the cache holds are told apart', () => {
  const value = Object.fromEntries(Array.from({ length: 5000 }, (_, i) => [`name${i}`, i]))
  expect(roundTrip(structured, [value, value])).toEqual([value, value])
  expect(roundTrip(structured, { 'Ã©': 1, é: 2 })).toEqual({ 'Ã©': 1, é: 2 })
})

test('only the viewed bytes are stored, and a Buffer comes back as a Uint8Array', () => {
  expect(toHex(encode(structured, new Uint16Array([1, 2, 3]).subarray(1, 2)))).toBe('25020200')
  expect(roundTrip(structured, Buffer.from('a'))).toStrictEqual(new Uint8Array([97]))
  expect(structured.read(Buffer.from('25020200', 'hex'), 0, 4)).toStrictEqual(new Uint16Array([2]))
})

test('values from another realm are taken', () => {
  const source = '({ list: [new Date(5), new Map([[1, new Set([2])]]), new Uint8Array([3]), new ArrayBuffer(1)] })'
  const list = [new Date(5), new Map([[1, new Set([2])]]), new Uint8Array([3]), new ArrayBuffer(1)]
  expect(roundTrip(structured, runInNewContext(source))).toStrictEqual({ list })
})

test('a part that appears twice comes back as two equal parts', () => {
  const shared = { text: 'x'.repeat(5000) }
  const read = roundTrip(structured, [shared, [shared], shared])
  expect(read).toEqual([shared, [shared], shared])
  expect(read[0]).not.toBe(read[2])
})

test.each([
  ['undefined', undefined],
  ['a function at .a[1]["b c"]', { a: [0, { 'b c': () => {} }] }],
  ['a symbol at [1]', new Map([0, Symbol()].entries())],
  ['a property named by a symbol', { [Symbol()]: 1 }],
  ['an instance of User at .owner', { owner: new (class User {})() }],
  ['an instance of List', new (class List extends Array {})()],
  ['an instance of Registry', new (class Registry extends Map {})()],
  ['an instance of Object', Object.create({ inherited: 1 })],
  ['an instance of RegExp', /a/],
  ['an instance of Error', new Error('a')],
  ['an instance of Number', Object(1)],
  ['an instance of Upload', new (class Upload extends Blob {})([])],
  ['an instance of Promise', Promise.resolve()],
  ['an array with holes', new Array(2 ** 32 - 1)],
  ['an array with holes or named properties', 'a'.match(/a/)],
  ['a hole at [0]', Object.assign(new Array(1), { name: 1 })],
  ['a Date with properties', Object.assign(new Date(), { zone: 'UTC' })],
])('refuses %s', (what, value) => {
  expect(thrown(() => encode(structured, value))).toMatchObject({
    code: 'VARVE_INVALID_ARGUMENT',
    message: expect.stringContaining(`cannot keep ${what}`),
  })
})

test('a getter that throws, and a detached buffer, get a code', () => {
  const cause = new Error('no')
  const value = Object.defineProperty({}, 'a', { enumerable: true, get: () => fail(cause) })
  expect(thrown(() => encode(structured, value))).toMatchObject({ code: 'VARVE_INVALID_ARGUMENT', cause })
  const detached = new Uint8Array(4)
  structuredClone(detached.buffer, { transfer: [detached.buffer] })
  expect(thrown(() => encode(structured, detached)).code).toBe('VARVE_INVALID_ARGUMENT')
})

function fail(error) {
  throw error
}

test.each([
  ['arrays', (inner) => [inner]],
  ['objects', (inner) => ({ inner })],
  ['maps', (inner) => new Map([[1, inner]])],
  ['sets', (inner) => new Set([inner])],
])('%s nest 500 deep and no deeper', (_, wrap) => {
  const bytes = encode(structured, nested(500, wrap))
  expect(encode(structured, decode(structured, bytes))).toEqual(bytes)
  expect(thrown(() => encode(structured, nested(501, wrap))).code).toBe('VARVE_TOO_LARGE')
})

test('a huge value is refused before memory is taken for it', () => {
  const text = 'x'.repeat(MAX_VALUE_BYTES + 1)
  for (const value of [text, [text], { [text]: 1 }, new Uint8Array(MAX_VALUE_BYTES + 1)]) {
    const out = new ByteWriter(16)
    expect(thrown(() => structured.write(value, out)).code).toBe('VARVE_TOO_LARGE')
    expect(out.bytes.length).toBe(16)
  }
})
