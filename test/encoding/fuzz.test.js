import fc from 'fast-check'
import { expect, test } from 'vitest'
import { keyEncodingOf, valueEncodingOf } from '../../src/encoding/encoding.ts'
import { structured } from '../../src/encoding/structured.ts'
import { fromHex, toHex } from '../support/bytes.js'
import { decode, encode, SEEDED, structuredValue, thrown, tupleKey } from '../support/encoding.js'

const tuple = keyEncodingOf('tuple')

/** Every cut of the first bytes, and each of them changed in three ways. */
function* damaged(bytes) {
  for (let at = 0; at < Math.min(bytes.length, 40); at++) {
    yield bytes.slice(0, at)
    for (const mask of [0x01, 0x10, 0xff]) yield bytes.with(at, bytes[at] ^ mask)
  }
}

test.each([
  ['structured', structured, structuredValue],
  ['tuple', tuple, tupleKey],
  ['json', valueEncodingOf('json'), fc.json().map((text) => JSON.parse(text))],
  ['utf8', valueEncodingOf('utf8'), fc.string({ unit: 'binary' })],
])('damaged %s bytes give a value or DECODE_FAILED', (name, encoding, arbitrary) => {
  const samples = fc.sample(arbitrary, SEEDED).flatMap((value) => [...damaged(encode(encoding, value))])
  const outcomes = new Set()
  for (const bytes of [...samples, ...fc.sample(fc.uint8Array(), SEEDED)]) {
    let value
    try {
      value = decode(encoding, bytes)
    } catch (error) {
      outcomes.add(error.code)
      continue
    }
    outcomes.add(value === undefined ? 'absent' : 'value')
    // A key with two spellings could be listed but not found.
    if (name === 'tuple' || name === 'utf8') expect(toHex(encode(encoding, value))).toBe(toHex(bytes))
  }
  expect([...outcomes].sort()).toEqual(['VARVE_DECODE_FAILED', 'value'])
})

test('a count or a length is not believed', () => {
  for (const tag of ['0b', '0c', '0d', '0e', '0f', '10', '11', '12', '13', '14', '1480', '15', '20', '21', '29']) {
    for (const count of ['ffffff7f', 'ffffffffffffff7f']) {
      expect(thrown(() => decode(structured, fromHex(`${tag}${count}`))).code).toBe('VARVE_DECODE_FAILED')
    }
  }
})

test('endless nesting stops at the limit, not at the end of the stack', () => {
  for (const [encoding, opening] of [
    [structured, '0d01'],
    [structured, '100180'],
    [structured, '0dffffff7f'],
    [structured, '128049010080'],
    [tuple, '50'],
  ]) {
    const error = thrown(() => decode(encoding, fromHex(opening.repeat(100_000))))
    expect([error.code, error.cause.code]).toEqual(['VARVE_DECODE_FAILED', 'VARVE_TOO_LARGE'])
  }
})
