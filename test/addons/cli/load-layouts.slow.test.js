import { existsSync, writeFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { failed, useCommand, workplace } from './support.js'

useCommand()

test('a file with a bad record after several batches changes nothing', async () => {
  const { run, ok, path, entries } = workplace()
  const good = Array.from({ length: 300 }, (_, id) => `${JSON.stringify({ id, padding: 'x'.repeat(10_000) })}\n`)
  writeFileSync(path('in.jsonl'), `${good.join('')}{"id":{"a":1}}\n`)
  const refusal = failed(3, /^varve: Line 301: The key field "id" must be .* Nothing was loaded.\n$/)
  expect(await run('load', 'db', 'in.jsonl', '--key', 'id')).toMatchObject(refusal)
  expect(existsSync(path('db'))).toBe(false)
  await ok('put', 'db', '0', 'old')
  expect(await run('load', 'db', 'in.jsonl', '--key', 'id')).toMatchObject(refusal)
  expect(await entries('db')).toEqual([['0', 'old']])
})

test("MongoDB's wrapped ids are keys, and stay as they are in the value", async () => {
  const { pipe, entries } = workplace()
  const records = [{ _id: 'plain' }, { _id: { $oid: '5f1d' } }, { _id: { $date: { $numberLong: '7' } } }]
  const { stdout } = await pipe(JSON.stringify(records), 'load', 'db', '--key', '_id')
  expect(stdout).toMatch(/^Loaded 3 records.\nLine 1: the key is what its "\$oid" holds.\n/)
  expect(Object.fromEntries(await entries('db'))).toEqual({ plain: records[0], '5f1d': records[1], 7: records[2] })
})

test('an object keyed by id needs no --key, and a name that --key replaces is mentioned', async () => {
  const { pipe, entries } = workplace()
  const people = { ada: { id: 'ada', born: 1815 }, alan: { id: 'turing', born: 1912 } }
  expect((await pipe(JSON.stringify(people), 'load', 'names')).stdout).toBe('Loaded 2 records.\n')
  expect(await entries('names')).toEqual(Object.entries(people))
  const { stdout } = await pipe(JSON.stringify(people), 'load', 'ids', '--key', 'id')
  expect(stdout).toContain("Line 1: the record's name differs from its key")
  expect((await entries('ids')).map(([key]) => key)).toEqual(['ada', 'turing'])
})

test.each([
  ['plain', (text) => text],
  ['gzipped', (text) => gzipSync(text, { level: 0 })],
])('a wrapped list in a %s pipe may be larger than what is kept in memory', async (_, pack) => {
  const { pipe, entries } = workplace()
  const items = Array.from({ length: 500 }, (_, n) => ({ n, text: String(n).repeat(4000) }))
  const { stdout } = await pipe(pack(JSON.stringify({ items, next: null })), 'load', 'db', '--numbered')
  expect(stdout).toBe('Loaded 500 records.\nThe records are those in "items". Left out: "next".\n')
  expect(await entries('db', { keyEncoding: 'tuple' })).toEqual(items.map((item) => [item.n + 1, item]))
})

test('a gzipped pipe loses no chunk to the look at its layout', async () => {
  const { pipe } = workplace()
  const rows = Array.from({ length: 2000 }, (_, n) => `${n},${'x'.repeat(1000)}\n`)
  const { stdout } = await pipe(gzipSync(`id,text\n${rows.join('')}`, { level: 0 }), 'load', 'db', '--key', 'id')
  expect(stdout).toBe('Loaded 2,000 records.\n')
})

test.each([
  ['key,value\na,1\n', [], /--key FIELD. Its fields: "key", "value"/],
  ['id,n\n,1\n', ['--key', 'id'], /Line 2: The row has nothing in its key column "id"/],
  ['id,size\n1,"big\n', ['--key', 'id'], /Line 2: A quote .*--no-quotes/],
  ['{"a":[{"id":1}],"b":[{"id":2}]}', ['--key', 'id'], /several lists of records: "a", "b". Choose one with --records/],
])('%j is refused with the way out', async (input, flags, message) => {
  expect(await workplace().pipe(input, 'load', 'db', ...flags)).toMatchObject(failed(3, message))
})

test("a table's flags overrule what would be found", async () => {
  const { pipe, entries } = workplace()
  const flags = ['--key', 'id', '--separator', ':', '--header', '2', '--no-quotes', '--json']
  const { stdout } = await pipe('id:of people\nid:size\n007:"big,tall\n', 'load', 'db', ...flags)
  expect(JSON.parse(stdout).notes).toEqual(['Line 1: text above the header on line 2 was left out.'])
  expect(await entries('db')).toEqual([['007', { id: '007', size: '"big,tall' }]])
})
