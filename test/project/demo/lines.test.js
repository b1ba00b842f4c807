import fc from 'fast-check'
import { expect, test } from 'vitest'
import { linesOf } from '../../../web-demo/src/data/lines.ts'

const ENCODERS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
}

const read = (bytes, name = 'notes.txt') =>
  Array.from(linesOf(new Uint8Array(bytes), name), (line) => [line.number, line.text ?? `! ${line.problem}`])

test.each(Object.keys(ENCODERS))('%s is read with or without a mark, under every line ending', (encoding) => {
  // U+0A0D and U+0D0A hold the bytes of a line ending.
  const lines = ['first line', '', '  ', 'café 湖 🏞 \u0a0d\u0d0a \ufffd', ' the last line ']
  for (const mark of ['', '\ufeff']) {
    for (const ending of ['\n', '\r\n', '\r']) {
      for (const last of ['', ending]) {
        const found = read(ENCODERS[encoding](mark + lines.join(ending) + last))
        expect(found).toEqual([1, 4, 5].map((number) => [number, lines[number - 1]]))
      }
    }
  }
})

test('any lines come back as they were saved', () => {
  const line = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => text.trim() !== '')
  const property = fc.property(fc.array(line), fc.constantFrom(...Object.values(ENCODERS)), (lines, encode) => {
    expect(read(encode(`\ufeff${lines.join('\r\n')}`))).toEqual(lines.map((text, i) => [i + 1, text]))
  })
  fc.assert(property, { seed: 1 })
})

test('a line in another encoding is named, and never stored with its letters replaced', () => {
  expect(read(Buffer.from('tea\ncafé\nmilk', 'latin1'))).toEqual([
    [1, 'tea'],
    [2, '! not valid UTF-8'],
    [3, 'milk'],
  ])
  expect(read(Buffer.from('\ufeffa\nbc', 'utf16le').subarray(0, -1))).toEqual([
    [1, 'a'],
    [2, '! not valid UTF-16LE'],
  ])
})

test('JSON keeps the digits of its numbers, and a bad line is named', () => {
  const exact = '{"id":12345678901234567890,"price":0.10000000000000000001,"far":1e999}'
  const found = read(Buffer.from(`${exact}\n\n{"id":\n["caf\\u00e9 \\"\\\\u0041", 9007199254740993]`), 'A.JSONL')
  expect(found).toEqual([
    [1, exact],
    [3, '! not valid JSON'],
    [4, '["café \\"\\\\u0041", 9007199254740993]'],
  ])
})

test('a JSON array gives its items, however it is laid out', () => {
  const property = fc.property(fc.array(fc.jsonValue()), fc.constantFrom(0, 2, '\t'), (items, indent) => {
    const saved = `\ufeff${JSON.stringify(items, null, indent).replaceAll('\n', '\r\n')}\r\n`
    const found = read(Buffer.from(saved, 'utf16le'), 'export.json')
    expect(found.map(([, text]) => JSON.parse(text))).toEqual(JSON.parse(JSON.stringify(items)))
  })
  fc.assert(property, { seed: 1 })
  expect(read(Buffer.from('[\n  {\n    "id": 12345678901234567890\n  },\n  "],\\""\n]'), 'a.jsonl')).toEqual([
    [1, '{ "id": 12345678901234567890 }'],
    [2, '"],\\""'],
  ])
})

test('arrays that are the lines of a file stay whole', () => {
  expect(read(Buffer.from('[1,2]\n'), 'a.jsonl')).toEqual([[1, '[1,2]']])
  expect(read(Buffer.from('[1,2]'), 'a.txt')).toEqual([[1, '[1,2]']])
  expect(read(Buffer.from('[1,2]\n[3]'), 'a.json')).toEqual([
    [1, '[1,2]'],
    [2, '[3]'],
  ])
})

test('files joined end to end lose their marks', () => {
  expect(read(Buffer.from('\ufeff1\n\ufeff2\n'), 'a.ndjson')).toEqual([
    [1, '1'],
    [2, '2'],
  ])
})

test('a stray NUL does not make a text binary', () => {
  expect(read(Buffer.from('a padded line\0\nthe next'))).toEqual([
    [1, 'a padded line\0'],
    [2, 'the next'],
  ])
})

test('an empty file has no lines, and a binary one is refused', () => {
  expect(read([])).toEqual([])
  expect(read(Buffer.from('\ufeff'))).toEqual([])
  expect(() => read(Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex'))).toThrow('it is not text')
  expect(() => read(Buffer.from('fffe000061000000', 'hex'))).toThrow('it is not text')
})
