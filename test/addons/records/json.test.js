import { expect, test } from 'vitest'
import { readRecords } from '../../../src/addons/records/index.ts'
import { read, valuesIn } from './support.js'

const ITEMS = [{ id: 1, tags: [{ a: ']' }] }, { id: 2 }, { id: 3, at: { x: null } }]
const KEYED = Object.fromEntries(ITEMS.map((item) => [`"${item.id}`, item]))

test.each([
  ['a list in a field', { items: ITEMS }, undefined],
  ['a list among other fields', { total: 3, items: ITEMS, links: ['a'] }, /in "items". Left out: "total", "links"/],
  ['a nested list', { data: { rows: ITEMS, more: false }, meta: { page: 1 } }, /Left out: "data.more", "meta"/],
  ['an object keyed by id', KEYED, undefined],
  ['such an object in a field', { version: 1, users: KEYED }, /in "users". Left out: "version"/],
])('%s gives its records', async (_, whole, note) => {
  for (const options of [{}, { keyField: 'id', chunkBytes: 1 }]) {
    const { values, notes } = await read(JSON.stringify(whole, null, options.keyField ? 0 : 2), options)
    expect({ values, notes }).toEqual({ values: ITEMS, notes: note ? [expect.stringMatching(note)] : [] })
  }
})

test('an object that has the key field is a record, unless a list is named', async () => {
  const whole = { items: ITEMS, id: 'page' }
  expect(await valuesIn(JSON.stringify(whole), { keyField: 'id' })).toEqual([whole])
  const pages = `${JSON.stringify(whole)}\n${JSON.stringify(whole)}`
  expect(await valuesIn(pages, { keyField: 'id', records: 'items' })).toEqual([...ITEMS, ...ITEMS])
})

test('of several lists, the key field picks one, or none is guessed', async () => {
  const text = JSON.stringify({ links: [{ from: 1 }], nodes: ITEMS })
  expect(await valuesIn(text, { keyField: 'id' })).toEqual(ITEMS)
  await expect(read(text)).rejects.toMatchObject({ remedy: 'records', choices: ['links', 'nodes'] })
  await expect(read(text, { records: 'edges' })).rejects.toThrow('no list "edges". Its fields: "links", "nodes"')
})

test.each([
  ['{"items":[{"id":1},\n2]}', 2, /must be a JSON object/],
  ['{"items":[{"id":1},\n{"id":2}', 2, /cut short/],
  ['{"items":[{"id":1}\n}', 2, /does not close/],
  ['[\n[1,2]]', 2, /JSON object should start/],
])('%j is refused', async (input, line, message) => {
  await expect(read(input)).rejects.toMatchObject({ line, message: expect.stringMatching(message) })
})

test.each(['68.19567810587429', '0.1000000000000000055511', '6.8195678105874290e+01', '1.2345678901234568e+17'])(
  '%s is a double as C prints it',
  async (literal) =>
    expect(await read(`{"x":${literal}}`)).toMatchObject({ values: [{ x: Number(literal) }], notes: [] }),
)

test('a seventeenth digit is rounded with a note, and digits that a person could mean are refused', async () => {
  expect((await read('{"x":0.30000000000000002}')).notes).toEqual(['Line 1: a number was rounded in its 17th digit.'])
  for (const literal of ['1234567890123456.78', '1700000000.123456789', '9007199254740993.0', '1e999']) {
    await expect(read(`{"x":${literal}}`), literal).rejects.toMatchObject({ remedy: 'bigNumbers' })
  }
})

test.each([
  ['JSON Lines', '', '{"id":1}\n'],
  ['an array', '[', '{"id":1},'],
  ['a table', 'id,n\n', '1,2\n'],
])('%s without an end gives records as it comes', async (_, start, repeated) => {
  async function* endless() {
    yield Buffer.from(start)
    for (;;) yield Buffer.from(repeated.repeat(1000))
  }
  const { value } = await readRecords({ read: endless })[Symbol.asyncIterator]().next()
  expect(String(value.value.id)).toBe('1')
})
