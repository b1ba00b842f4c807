import { existsSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { parseJson } from '../../../src/addons/records/index.ts'
import { valuesIn } from '../records/support.js'
import { failed, useCommand, workplace } from './support.js'

useCommand()

const RECORDS = [
  { id: 'a', name: 'Zoë € 😀', note: 'a "}" and a \\' },
  { id: 2, tags: [{ $date: 'as it is' }] },
]
const ENTRIES = [
  ['2', RECORDS[1]],
  ['a', RECORDS[0]],
]
const LINES = RECORDS.map((record) => `${JSON.stringify(record)}\n`).join('')
const utf16 = (text) => Buffer.from(text, 'utf16le')

describe.each([
  ['clean lines', LINES],
  ['a byte-order mark, CRLF and blank lines', `\ufeff\r\n${LINES.replaceAll('\n', ' \r\n\r\n')}`],
  ['UTF-16 with a mark', utf16(`\ufeff${LINES}`)],
  ['big-endian UTF-16 without one', utf16(LINES).swap16()],
  ['an indented array', JSON.stringify(RECORDS, null, '\t')],
  [
    'indented objects, joined with their marks',
    RECORDS.map((record) => `\ufeff${JSON.stringify(record, null, 2)}`).join(''),
  ],
  [
    'comments, trailing commas and a Markdown fence',
    `\`\`\`json\n# {"id":"no"}\n${JSON.stringify(RECORDS, null, 1).replaceAll('\n }', ', // it\'s "}\n }')}\n\`\`\``,
  ],
  ['gzip', gzipSync(LINES)],
])('%s', (_, input) => {
  test('loads', async () => {
    const { pipe, entries } = workplace()
    expect(await pipe(input, 'load', 'db', '--key', 'id')).toMatchObject({ code: 0, stdout: 'Loaded 2 records.\n' })
    expect(await entries('db')).toEqual(ENTRIES)
  })

  test('reads the same when it arrives byte by byte', async () => {
    expect(await valuesIn(input, { keyField: 'id', chunkBytes: 1 })).toEqual(RECORDS)
  })
})

test.each([
  ['bad JSON', '{"id":"x",NaN:1}', /not valid JSON/],
  ['a block comment', '/* c */ {"id":"x"}', /neither JSON nor/],
  ['a missing brace', '{"id":"x"', /lacks a "}"/],
  ['a missing quote', '{"id":"x}', /string is still open/],
  ['no key', '{"name":"x"}', /no field "id". Its fields: "name"/],
  ['a null key', '{"id":null}', /string or a number, not null/],
  ['a key that is too long', `{"id":"${'x'.repeat(70_000)}"}`, /65536/],
  ['text', 'id,name', /should start at "id,name"/],
  ['a code page', Buffer.from('{"id":"é"}', 'latin1'), /--encoding windows-1252/],
  ['too many digits', '{"id":"x","pi":3.14159265358979323846}', /"3.14159265358979323846" would be rounded/],
])('%s in a pipe is named by its line, and what came before is kept', async (_, line, message) => {
  const { pipe, entries } = workplace()
  const input = Buffer.concat([`${LINES}\r\n`, line, '\n{"id":"z"}\n'].map((part) => Buffer.from(part)))
  const outcome = await pipe(input, 'load', 'db', '--key', 'id')
  expect(outcome).toMatchObject(failed(3, /^varve: Line 4: .* Loaded the first 2 records, and none after.\n$/))
  expect(outcome.stderr).toMatch(message)
  expect(await entries('db')).toEqual(ENTRIES)
})

test('an array or a gzip file that is cut short is no success', async () => {
  const { pipe } = workplace()
  expect(await pipe(`[${LINES}`, 'load', 'db', '--key', 'id')).toMatchObject(failed(3, /cut short/))
  expect(await pipe(gzipSync(LINES).subarray(0, -4), 'load', 'db', '--key', 'id')).toMatchObject(failed(3, /gzip/))
})

test('a load that takes nothing leaves no database', async () => {
  const { pipe, run, path } = workplace()
  expect(await pipe(LINES, 'load', 'db')).toMatchObject(failed(3, /--key FIELD. Its fields: "id".*Nothing was loaded/))
  expect(await pipe(LINES, 'load', 'db', '--key', 'ID')).toMatchObject(failed(3, /no field "ID"/))
  expect(await run('load', 'db', 'absent.json')).toMatchObject(failed(3, /no file absent.json/))
  expect(await pipe('\n', 'load', 'db')).toMatchObject(failed(3, /input is empty/))
  expect(existsSync(path('db'))).toBe(false)
})

test('no number is rounded unasked', async () => {
  const { pipe, entries } = workplace()
  const line = '{"id":9007199254740993,"x":0.10000000000000001}'
  const load = (input, name, ...flags) => pipe(input, 'load', name, '--key', 'id', ...flags)
  expect((await load(line, 'exact')).stdout).toContain('1 number did not fit a double: stored as bigint')
  expect(await entries('exact')).toEqual([['9007199254740993', { id: 9007199254740993n, x: 0.1 }]])
  expect(await load(line, 'json', '--value-encoding', 'json')).toMatchObject(failed(3, /bigint/))
  const long = '{"id":"a","x":0.12345678901234567890}'
  await load(long, 'text', '--big-numbers', 'string')
  expect(await entries('text')).toEqual([['a', { id: 'a', x: '0.12345678901234567890' }]])
  expect((await load(long, 'rounded', '--big-numbers', 'round')).stdout).toContain('rounded')
  expect(await entries('rounded')).toEqual([['a', { id: 'a', x: 0.12345678901234568 }]])
})

test("Python's NaN and Infinity are numbers, and strings are left alone", () => {
  const parsed = parseJson('{"a":[NaN,-Infinity,],"b":"NaN,}"}', { bigNumbers: 'refuse' })
  expect(parsed).toEqual({ a: [Number.NaN, -Infinity], b: 'NaN,}' })
})

test.each(['"b": oops', '"b" 2'])('%s is found on its own line of an indented record', async (field) => {
  const input = `[\n {\n  "id": "first",\n  "a": NaN,\n  ${field},\n  "c": "and some more"\n }\n]`
  expect(await workplace().pipe(input, 'load', 'db', '--key', 'id')).toMatchObject(failed(3, /Line 5: /))
})

test('a named code page, a nested key and a new keyspace', async () => {
  const { pipe, using } = workplace()
  const input = Buffer.from('{"user":{"id":7},"price":"\x80 caf\xe9"}', 'latin1')
  await pipe(
    input,
    'load',
    'db',
    '--key',
    'user.id',
    '--encoding',
    'windows-1252',
    '-k',
    'sales',
    '--key-encoding',
    'tuple',
  )
  const sale = await using('db', { keyspaces: { sales: { keyEncoding: 'tuple' } } }, (db) =>
    db.keyspace('sales').get(7),
  )
  expect(sale).toEqual({ user: { id: 7 }, price: '€ café' })
})

test('records with the same key are counted, within a batch and across batches', async () => {
  const { pipe, entries } = workplace()
  const ids = [0, ...Array.from({ length: 3000 }, (_, i) => i % 2500)]
  const input = JSON.stringify(ids.map((id, n) => ({ id, n, padding: 'x'.repeat(1000) })))
  const { stdout } = await pipe(input, 'load', 'db', '--key', 'id', '--json')
  expect(JSON.parse(stdout)).toEqual({ loaded: 3001, replaced: 501, bigNumbers: 0 })
  const loaded = await entries('db')
  expect([loaded.length, loaded[0][1].n]).toEqual([2500, 2501])
})
