import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { generateReader } from '../../src/encoding/generated-reader.ts'
import { cachedListCount, forgetLists } from '../../src/encoding/name-lists.ts'
import { structured, writeInFormat1 } from '../../src/encoding/structured.ts'
import { setReaderGenerator } from '../../src/encoding/structured-reader.ts'
import { builtInMerger } from '../../src/merge-operator/make-merger.ts'
import { toHex } from '../support/bytes.js'
import { decode, edgeString, encode, roundTrip, SEEDED, structuredValue, thrown } from '../support/encoding.js'

const HOSTILE_NAMES = [
  ...['__proto__', 'constructor', 'toString', 'prototype', 'then', 'length', 'source', 'depth', 'name0', 'this'],
  ...[
    '',
    '0',
    '4294967294',
    '-1',
    '"',
    "'",
    '`',
    '\\',
    '\n',
    '\u2028',
    '*/',
    '\ud800',
    '"];throw 1;//',
    '});throw 1;({',
  ],
]

/** Often enough for its list to be cached, and then to get a generated reader. */
function readOften(bytes) {
  for (let i = 0; i < 110; i++) structured.read(bytes, 0, bytes.length)
  return decode(structured, bytes)
}

afterEach(() => {
  vi.unstubAllGlobals()
  setReaderGenerator(generateReader)
})

test('the generated reader and the plain one give the same own properties, in the same order', () => {
  const name = fc.oneof(fc.constantFrom(...HOSTILE_NAMES), edgeString, fc.string())
  const field = fc.oneof(structuredValue, fc.constant(undefined))
  let generatedReads = 0
  const countingGenerator = (names) => {
    const Generated = generateReader(names)
    const construct = (target, parameters) => {
      generatedReads++
      return new target(...parameters)
    }
    return Generated && new Proxy(Generated, { construct })
  }
  fc.assert(
    fc.property(fc.array(fc.tuple(name, field), { minLength: 1, maxLength: 6 }), (entries) => {
      const value = Object.fromEntries(entries)
      const bytes = encode(structured, value)
      for (const generator of [undefined, countingGenerator]) {
        setReaderGenerator(generator)
        const read = readOften(bytes)
        expect(Object.getPrototypeOf(read)).toBe(Object.prototype)
        expect(Object.entries(Object.getOwnPropertyDescriptors(read))).toEqual(
          Object.entries(Object.getOwnPropertyDescriptors(value)),
        )
        expect(toHex(encode(structured, read))).toBe(toHex(bytes))
      }
    }),
    { ...SEEDED, numRuns: 150 },
  )
  expect(generatedReads).toBeGreaterThan(1000)
})

test('no name enters the generated code', () => {
  const sources = []
  const construct = (target, parts) => {
    sources.push(parts.join().replace(/\d+$/, ''))
    return new target(...parts)
  }
  vi.stubGlobal('Function', new Proxy(Function, { construct }))
  for (const name of HOSTILE_NAMES) generateReader([name])
  expect(sources.length).toBeGreaterThan(15)
  expect(new Set(sources).size).toBe(1)
})

test('objects used as maps stay out of the cache, and ever new lists that do repeat are bounded', () => {
  const generator = vi.fn()
  setReaderGenerator(generator)
  const maps = Array.from({ length: 20_000 }, (_, i) => ({ [`user${i}`]: 1, [`user${i + 1}`]: 2 }))
  const stored = maps.map((map) => encode(structured, map))
  expect(stored.map((bytes) => decode(structured, bytes))).toEqual(maps)
  expect(cachedListCount()).toBe(0)
  for (const map of maps) roundTrip(structured, [map, map])
  expect(cachedListCount()).toBeLessThanOrEqual(513)
  expect(generator).not.toHaveBeenCalled()
})

test('lists with the same header are told apart', () => {
  const byHeader = new Map()
  let pair
  for (let i = 10_000; !pair; i++) {
    const value = { [`name${i}`]: i }
    const header = toHex(encode(structured, value).subarray(1, 5))
    if (byHeader.has(header)) pair = [byHeader.get(header), value]
    byHeader.set(header, value)
  }
  forgetLists()
  for (const value of [...pair, ...pair]) expect(readOften(encode(structured, value))).toEqual(value)
})

test.each(
  [...Array(20).keys()].flatMap((length) => [
    ['n', length],
    ['\0', length],
  ]),
)('a change to any byte of a cached list is noticed (%j × %i)', (unit, length) => {
  const value = { [unit.repeat(length)]: 1 }
  const bytes = encode(structured, value)
  expect(readOften(bytes)).toEqual(value)
  for (let at = 1; at < bytes.length - 1; at++) {
    for (const bit of [1, 0x80]) {
      expect(thrown(() => decode(structured, bytes.with(at, bytes[at] ^ bit))).code).toBe('VARVE_DECODE_FAILED')
    }
  }
})

test('a text that is too short or too long for its strings is refused', () => {
  const bytes = encode(structured, ['ab', 'cd'])
  for (const change of [-1, 1]) {
    expect(thrown(() => decode(structured, bytes.with(4, bytes[4] + change))).code).toBe('VARVE_DECODE_FAILED')
  }
})

test('the bytes do not depend on the cache', () => {
  fc.assert(
    fc.property(structuredValue, (value) => {
      forgetLists()
      expect(new Set([0, 1, 2].map(() => toHex(encode(structured, value)))).size).toBe(1)
    }),
    SEEDED,
  )
})

test.each(['a', 'é', '€', '\ud800'])('values at the limits of a list and of the text are kept (%j)', (unit) => {
  for (const count of [127, 128, 129, 130, 131, 1000]) {
    const texts = Array.from({ length: count }, (_, i) => `${i}`.padEnd(127, unit))
    const wide = Object.fromEntries(texts.map((text, i) => [`n${i}`, text]))
    const longNames = Object.fromEntries(texts.map((text) => [text, '']))
    for (const value of [[...texts, '', 'end'], wide, longNames]) expect(roundTrip(structured, value)).toEqual(value)
  }
})

test('a large part with short strings may appear many times', () => {
  const shared = { padding: new Uint8Array(5000), words: Array.from({ length: 50 }, (_, i) => `${i}`.repeat(50)) }
  const value = new Array(12).fill(shared)
  expect(roundTrip(structured, value)).toEqual(value)
})

test('a getter that changes its object, or reads a value itself, spoils nothing', () => {
  const inner = encode(structured, { x: 'inner' })
  const value = {
    get a() {
      delete this.b
      this.late = 'late'
      return roundTrip(structured, decode(structured, inner))
    },
    b: 'gone',
    c: 'kept',
  }
  expect(roundTrip(structured, value)).toStrictEqual({ a: { x: 'inner' }, b: undefined, c: 'kept' })
})

test.each([
  ['union', [{ id: 'a' }, 'b'], [{ id: 'a' }, 'b', { id: 'c' }], [{ id: 'a' }, 'b', { id: 'c' }]],
  ['append', [{ id: 'a' }], ['b'], [{ id: 'a' }, 'b']],
  ['jsonMergePatch', { a: 'x', b: { c: 'y' } }, { b: { d: 'z' } }, { a: 'x', b: { c: 'y', d: 'z' } }],
])('%s merges values and operands of both formats alike', (name, base, operand, expected) => {
  const merger = builtInMerger({ keyEncoding: 'utf8', valueEncoding: 'structured', operator: `varve.${name}` })
  const writers = [structured, { write: writeInFormat1 }]
  for (const baseWriter of writers) {
    for (const bytes of writers.map((writer) => encode(writer, operand))) {
      const operands = { bytes, bounds: Uint32Array.of(0, bytes.length) }
      expect(merger.full(new Uint8Array(), encode(baseWriter, base), operands)).toEqual(encode(structured, expected))
    }
  }
})
