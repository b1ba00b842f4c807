import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { ByteWriter } from '../../src/base/byte-writer.ts'
import { MAX_VALUE_BYTES, MIB } from '../../src/base/limits.ts'
import { keyEncodingOf, valueEncodingOf } from '../../src/encoding/encoding.ts'
import { structured } from '../../src/encoding/structured.ts'
import { append, counter, union } from '../../src/merge-operator/built-ins.ts'
import { builtInMerger, makeMerger } from '../../src/merge-operator/make-merger.ts'
import { associative } from '../../src/merge-operator/operator.ts'
import { toHex } from '../support/bytes.js'
import { decode, encode, SEEDED, thrown } from '../support/encoding.js'
import { OPERANDS } from './helpers.js'

const KEY = new TextEncoder().encode('key\n')
const LARGEST = Number.MAX_SAFE_INTEGER
const mergerOf = (operator, encoding = structured) => makeMerger(operator, keyEncodingOf(), encoding, encoding)

/** Stored newest first and with gaps, since only `bounds` gives the order. */
function stack(values, encoding = structured) {
  const out = new ByteWriter()
  const bounds = new Uint32Array(2 * values.length)
  for (let i = values.length - 1; i >= 0; i--) {
    out.byte(0xff)
    bounds[2 * i] = out.length
    encoding.write(values[i], out)
    bounds[2 * i + 1] = out.length
  }
  return { bytes: out.view(), bounds }
}

function full(operator, base, values, encoding = structured) {
  const stored = base === undefined ? undefined : encode(encoding, base)
  return decode(encoding, mergerOf(operator, encoding).full(KEY, stored, stack(values, encoding)))
}

function partial(operator, values) {
  const operands = stack(values)
  const reduced = mergerOf(operator).partial(KEY, operands)
  operands.bytes.fill(0)
  return reduced?.map(({ operand, last }) => [decode(structured, operand), last])
}

/** `structured`, counting the bytes it reads: the work done, without a clock. */
function metered() {
  const meter = { ...structured, readBytes: 0 }
  meter.read = (bytes, start, end) => {
    meter.readBytes += end - start
    return structured.read(bytes, start, end)
  }
  return meter
}

test.each(OPERANDS)('%s: a reduced stack has the same outcome, and so has each part of it', (_, operator, operand) => {
  function outcome(base, values) {
    try {
      return toHex(encode(structured, full(operator, base, values)))
    } catch (error) {
      return error.code
    }
  }
  const stacks = fc.array(operand, { minLength: 1, maxLength: 9 })
  fc.assert(
    fc.property(fc.option(operand, { nil: undefined }), stacks, (base, values) => {
      const reduced = partial(operator, values) ?? values.map((value, index) => [value, index])
      expect(reduced.at(-1)[1]).toBe(values.length - 1)
      const joined = []
      for (const [value, last] of reduced) {
        joined.push(value)
        expect(outcome(base, joined)).toBe(outcome(base, values.slice(0, last + 1)))
      }
    }),
    SEEDED,
  )
})

describe('long stacks', () => {
  test('a million operands reach the operator in bounded chunks', () => {
    const sizes = []
    const fullMerge = (key, sum, operands) => sizes.push(operands.length) && counter.fullMerge(key, sum, operands)
    expect(full({ name: 'sum', fullMerge }, 5, new Array(1e6).fill(1))).toBe(1_000_005)
    expect(Math.max(...sizes)).toBeLessThanOrEqual(8192)
  })

  test.each([
    ['append', append, (i) => `${i},`, (values) => values.join('')],
    ['union', union, (i) => [i], (values) => values.flat()],
    ['a custom append', associative('joined', (a = '', b) => a + b), (i) => `${i},`, (values) => values.join('')],
  ])('%s does not copy a growing value over and over', (_, operator, operandOf, join) => {
    const values = Array.from({ length: 200_000 }, (_, i) => operandOf(i))
    const operands = stack(values)
    const expected = String(join(values))

    const merging = metered()
    expect(String(decode(structured, mergerOf(operator, merging).full(KEY, undefined, operands)))).toBe(expected)
    expect(merging.readBytes).toBeLessThan(2 * operands.bytes.length)

    const joining = metered()
    const reduced = mergerOf(operator, joining).partial(KEY, operands)
    expect(String(join(reduced.map(({ operand }) => decode(structured, operand))))).toBe(expected)
    expect(joining.readBytes).toBeLessThan(16 * operands.bytes.length)
    expect(reduced.length).toBeLessThan(4)
    for (const { operand } of reduced) expect(operand.length).toBeLessThanOrEqual(MIB)
  })

  test('a counter may leave the safe range for many chunks, if it comes back', () => {
    const [up, down] = [1, -1].map((step) => new Array(50_000).fill(step))
    expect(full(counter, LARGEST, [...up, ...down])).toBe(LARGEST)
    expect(thrown(() => full(counter, LARGEST, [...up, ...down, 1])).code).toBe('VARVE_MERGE_FAILED')
  })
})

describe('an operator that fails', () => {
  const cause = new Error('no')
  test.each([
    ['no', () => fail(cause)],
    ['it returned undefined', () => undefined],
    ['it returned a promise', () => Promise.reject(cause)],
    ['cannot keep a function', () => () => {}],
    ['over its limit', () => new Uint8Array(MAX_VALUE_BYTES + 1)],
  ])('is MERGE_FAILED in a full merge, and has declined a partial one: %s', (reason, merge) => {
    const operator = { name: 'faulty', fullMerge: merge, partialMerge: merge }
    const { code, message } = thrown(() => full(operator, 1, [2]))
    expect(code).toBe('VARVE_MERGE_FAILED')
    expect(message).toContain('"faulty" failed on key "key\\x0a"')
    expect(message).toContain(reason)
    expect(partial(operator, [1, 2, 3])).toBeUndefined()
  })

  test('spoils nothing by changing its arguments first', () => {
    const operator = associative('push', (list, items) => {
      list.push(...items)
      return items.includes('bad') ? fail(cause) : list
    })
    expect(partial(operator, [[1], [2], ['bad'], [3]])).toEqual([
      [[1, 2], 1],
      [['bad', 3], 3],
    ])
  })

  test('keeps a wrong or unreadable operand, so the stack still fails', () => {
    expect(partial(counter, [1, 2, 'x', 4]).map(([value]) => value)).toEqual([3, 'x', 4])
    const operands = stack([1, 2])
    operands.bytes[operands.bounds[0]] = 0x1f
    expect(mergerOf(counter).partial(KEY, operands)).toBeUndefined()
    expect(thrown(() => mergerOf(counter).full(KEY, undefined, operands)).cause.code).toBe('VARVE_DECODE_FAILED')
  })
})

function fail(error) {
  throw error
}

test('an operator sees the decoded key, and operands in their own encoding', () => {
  const operator = { name: 'seen', fullMerge: (...seen) => seen }
  const [tuple, utf8] = [keyEncodingOf('tuple'), valueEncodingOf('utf8')]
  const merger = makeMerger(operator, tuple, structured, utf8)
  const result = merger.full(encode(tuple, ['a', 1]), encode(structured, null), stack(['x', ''], utf8))
  expect(decode(structured, result)).toEqual([['a', 1], null, ['x', '']])
  expect([merger.portable, merger.partial(KEY, stack(['x', 'y'], utf8))]).toEqual([false, undefined])
})

test('built-ins work in each encoding that holds their values, and are refused in the others', () => {
  const [json, utf8, bytes] = ['json', 'utf8', 'bytes'].map((name) => valueEncodingOf(name))
  expect(full(counter, 1, [2], json)).toBe(3)
  expect(full(append, '', ['é', ''], utf8)).toBe('é')
  expect(full(append, undefined, [new Uint8Array([1])], bytes)).toEqual(new Uint8Array([1]))
  expect(thrown(() => mergerOf(counter, utf8)).code).toBe('VARVE_INVALID_ARGUMENT')
  expect(thrown(() => mergerOf(union, bytes)).code).toBe('VARVE_INVALID_ARGUMENT')
})

test('stored names give a merger only where no code of the user is needed', () => {
  const format = {
    keyEncoding: 'mine',
    valueEncoding: 'structured',
    operator: 'varve.max',
    operandEncoding: 'structured',
  }
  const merger = builtInMerger(format)
  expect([merger.portable, decode(structured, merger.full(KEY, undefined, stack([1, 3, 2])))]).toEqual([true, 3])
  for (const change of [{ operator: 'mine' }, { operator: undefined }, { valueEncoding: 'mine' }]) {
    expect(builtInMerger({ ...format, ...change })).toBeUndefined()
  }
  const codec = { name: 'mine', encode: (value) => Uint8Array.of(value), decode: ([value]) => value }
  expect(mergerOf(counter, valueEncodingOf(codec)).portable).toBe(false)
})
