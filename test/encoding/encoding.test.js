import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { ByteWriter } from '../../src/base/byte-writer.ts'
import { describeKey, describeValue } from '../../src/base/describe.ts'
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../../src/base/limits.ts'
import { isBuiltInEncoding, keyEncodingOf, valueEncodingOf } from '../../src/encoding/encoding.ts'
import { structured } from '../../src/encoding/structured.ts'
import { fromHex, toHex } from '../support/bytes.js'
import { decode, encode, nested, roundTrip, SEEDED, thrown } from '../support/encoding.js'

const [utf8, bytes, json] = ['utf8', 'bytes', 'json'].map((name) => valueEncodingOf(name))
const refusal = (text) => ({ code: 'VARVE_INVALID_ARGUMENT', message: expect.stringContaining(text) })

describe('utf8', () => {
  test('writes what TextEncoder writes, and reads it back', () => {
    const texts = fc.sample(fc.string({ unit: 'binary', maxLength: 80, size: 'max' }), SEEDED)
    for (const text of [
      ...texts,
      '',
      '\ufeff',
      `\ufeff${'a'.repeat(200)}`,
      '\ufffd'.repeat(99),
      '語😀'.repeat(50_000),
    ]) {
      expect(toHex(encode(utf8, text))).toBe(toHex(new TextEncoder().encode(text)))
      expect(roundTrip(utf8, text)).toBe(text)
    }
  })

  test.each(['\ud800', 'a\udc00', `${'a'.repeat(100)}\ud83d`])('refuses a lone surrogate: %#', (text) => {
    expect(thrown(() => encode(utf8, text))).toMatchObject(refusal('lone surrogate'))
  })

  test('refuses what is not a string, and reads nothing but UTF-8', () => {
    expect(thrown(() => encode(utf8, 5))).toMatchObject(refusal('cannot keep 5'))
    for (const hex of ['ff', 'c080', 'eda080', 'e282']) {
      for (const text of [hex, '61'.repeat(300) + hex, `efbfbd${'61'.repeat(300)}${hex}`]) {
        expect(thrown(() => decode(utf8, fromHex(text))).code).toBe('VARVE_DECODE_FAILED')
      }
    }
  })
})

describe('bytes', () => {
  test('takes a Uint8Array of any realm or a Buffer, and gives a Uint8Array', () => {
    for (const value of [new Uint8Array([1, 2]), Buffer.from([1, 2]), runInNewContext('new Uint8Array([1, 2])')]) {
      expect(roundTrip(bytes, value)).toStrictEqual(new Uint8Array([1, 2]))
    }
    expect(bytes.read(Buffer.from([1, 2]), 1, 2).buffer.byteLength).toBe(1)
  })

  test.each([['a'], [[1]], [new SharedArrayBuffer(1)], [new Uint16Array(1)], [null]])('refuses %o', (value) => {
    expect(thrown(() => encode(bytes, value))).toMatchObject(refusal('Pass a Uint8Array'))
  })
})

describe('json', () => {
  test('is the text of JSON.stringify, and comes back equal', () => {
    const texts = fc.sample(fc.json({ stringUnit: 'binary' }), SEEDED)
    for (const text of [...texts, '{"__proto__":1,"toJSON":"\\ud800"}']) {
      expect(Buffer.from(encode(json, JSON.parse(text))).toString()).toBe(text)
      expect(roundTrip(json, JSON.parse(text))).toEqual(JSON.parse(text))
    }
  })

  test.each([
    ['undefined at .a', { a: undefined }],
    ['-0 at [0]', [-0]],
    ['NaN', Number.NaN],
    ['Infinity', Number.POSITIVE_INFINITY],
    ['a bigint', 1n],
    ['an instance of Date at .at', { at: new Date() }],
    ['an instance of Map', new Map()],
    ['an instance of Uint8Array', new Uint8Array(1)],
    ['an object with a toJSON method', Object.defineProperty({}, 'toJSON', { value: () => 1 })],
    ['an array with holes', new Array(3)],
    ['a property named by a symbol', { [Symbol()]: 1 }],
  ])('refuses %s', (what, value) => {
    expect(thrown(() => encode(json, value))).toMatchObject(refusal(`cannot keep ${what}`))
  })
})

describe.each([structured, json, keyEncodingOf('tuple')])('limits of $name', (encoding) => {
  const outcome = (value) => thrown(() => encode(encoding, value)).code

  test('nesting ends at 500, and so does a cycle', () => {
    expect(roundTrip(encoding, nested(500))).toEqual(nested(500))
    const cycle = []
    cycle.push(cycle)
    for (const value of [nested(501), nested(100_000), cycle]) expect(outcome(value)).toBe('VARVE_TOO_LARGE')
  })

  test('a large shared part counts at its deepest place', () => {
    const shared = nested(400, undefined, 'x'.repeat(5000))
    expect(outcome([shared, nested(100, undefined, shared)])).toBe('VARVE_TOO_LARGE')
  })

  test('a small graph that unfolds into a huge tree is refused', () => {
    expect(outcome(nested(200, (inner) => [inner, inner]))).toBe('VARVE_TOO_LARGE')
  })

  test('the path in a refusal stays short', () => {
    expect(thrown(() => encode(encoding, nested(400, undefined, Symbol()))).message.length).toBeLessThan(200)
  })
})

test.each(
  [
    ['utf8 key', keyEncodingOf('utf8'), 'x'.repeat(MAX_KEY_BYTES + 1)],
    ['bytes key', keyEncodingOf('bytes'), new Uint8Array(MAX_KEY_BYTES + 1)],
    ['tuple key', keyEncodingOf('tuple'), ['x'.repeat(MAX_KEY_BYTES + 1)]],
    ['utf8 value', utf8, 'x'.repeat(MAX_VALUE_BYTES + 1)],
    ['json value', json, 'x'.repeat(MAX_VALUE_BYTES + 1)],
    ['bytes value', bytes, new Uint8Array(MAX_VALUE_BYTES + 1)],
  ].map(([name, encoding, value]) => [name, { encoding, value }]),
)('a huge %s is refused before memory is taken for it', (_, { encoding, value }) => {
  const out = new ByteWriter(16)
  expect(thrown(() => encoding.write(value, out)).code).toBe('VARVE_TOO_LARGE')
  expect(out.bytes.length).toBe(16)
})

test('readAscii agrees with read, or declines', () => {
  expect(utf8.readAscii('xabx', 1, 3)).toBe('ab')
  expect(json.readAscii('x[1]x', 1, 4)).toEqual([1])
  expect(thrown(() => json.readAscii('[1]', 0, 2)).code).toBe('VARVE_DECODE_FAILED')
  const asText = (value) => `x${Buffer.from(encode(structured, value))}x`
  expect(structured.readAscii(asText('ab'), 1, 4)).toBe('ab')
  expect(structured.readAscii(asText('ab'), 1, 1)).toBeUndefined()
  expect(structured.readAscii(asText(7), 1, 2)).toBeUndefined()
})

describe('codecs', () => {
  const same = { name: 'same', encode: (value) => value, decode: (stored) => stored }

  test('a codec decodes a copy, and its prefix is its encoding', () => {
    expect(roundTrip(valueEncodingOf(same), new Uint8Array([1]))).toEqual(new Uint8Array([1]))
    expect(toHex(encode(keyEncodingOf(same), new Uint8Array([1]), 'writePrefix'))).toBe('01')
  })

  test('its failures get codes, and keep their cause', () => {
    const cause = new Error('no')
    const fail = () => {
      throw cause
    }
    const broken = valueEncodingOf({ name: 'broken', encode: fail, decode: fail })
    expect(thrown(() => encode(broken, 1))).toMatchObject({ ...refusal('"broken"'), cause })
    expect(thrown(() => decode(broken, fromHex('')))).toMatchObject({ code: 'VARVE_DECODE_FAILED', cause })
    expect(thrown(() => encode(valueEncodingOf(same), 'a'))).toMatchObject(refusal('must return a Uint8Array'))
    const absent = valueEncodingOf({ ...same, decode() {} })
    expect(thrown(() => decode(absent, fromHex(''))).code).toBe('VARVE_DECODE_FAILED')
  })

  test.each([
    [keyEncodingOf, 'json', `keyEncoding must be 'utf8', 'bytes', 'tuple' or a codec, not "json"`],
    [valueEncodingOf, 'tuple', 'valueEncoding must be'],
    [valueEncodingOf, null, 'not null'],
    [valueEncodingOf, { ...same, name: 'tuple' }, 'valueEncoding.name'],
    [valueEncodingOf, { ...same, name: '' }, 'valueEncoding.name'],
    [keyEncodingOf, { ...same, decode: 1 }, 'keyEncoding.decode must be a function'],
  ])('a bad option is refused by name: %#', (resolve, option, text) => {
    expect(thrown(() => resolve(option))).toMatchObject(refusal(text))
  })

  test('the defaults, and which names are built in', () => {
    expect([keyEncodingOf().name, valueEncodingOf().name]).toEqual(['utf8', 'structured'])
    expect(['tuple', 'json', 'same', 'constructor'].map(isBuiltInEncoding)).toEqual([true, true, false, false])
  })
})

test('descriptions are short, and escape what could steer a terminal', () => {
  expect(describeKey(Buffer.from('é"\x1b[2J\u202e'))).toBe('"é\\"\\x1b[2J\\u{202e}"')
  expect(describeKey(fromHex('61ff0085'))).toBe('"a\\xff\\x00\\x85"')
  expect(describeKey(Buffer.from('語'.repeat(1000)))).toBe(`"${'語'.repeat(60)}…"`)
  expect(describeValue('\ud800\n')).toBe('"\\u{d800}\\x0a"')
  expect([-0, null, [], Object.create(null)].map(describeValue)).toEqual(['-0', 'null', 'an array', 'an object'])
})
