import { deepStrictEqual } from 'node:assert'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { append, associative, counter } from '../../../src/index.ts'
import { failed, useCommand, workplace } from './support.js'

useCommand()

const LATER = 4_000_000_000_000
const reversed = {
  name: 'reversed',
  encode: (text) => Buffer.from(text).reverse(),
  decode: (bytes) => Buffer.from(bytes).reverse().toString(),
}
const OPTIONS = {
  keyspaces: {
    tuples: { keyEncoding: 'tuple', valueEncoding: 'json' },
    bytes: { keyEncoding: 'bytes', valueEncoding: 'bytes' },
    hits: { mergeOperator: counter },
    own: {
      keyEncoding: reversed,
      valueEncoding: reversed,
      mergeOperator: associative('join', (a = '', b) => `${a}+${b}`),
    },
    coded: { valueEncoding: reversed, mergeOperator: append },
    'empty\n': { valueEncoding: 'utf8' },
  },
}

const AWKWARD = [
  ...[-0, Number.NaN, -Infinity, 2 ** 53, 1e21, 5e-324, 2n ** 70n, '\ud800', '', null, [undefined]],
  ...[new Date(-8.64e15), new ArrayBuffer(3), new DataView(new ArrayBuffer(2)), 'large'.repeat(50_000)],
  ...[{ $date: 'x' }, { $object: { $set: [] } }, { varveDump: 'end' }, JSON.parse('{"__proto__":{"$bigint":"1"}}')],
  Array.from({ length: 499 }).reduce((inner) => new Map([[1, inner]]), 0),
]
const anything = fc.anything({
  withBigInt: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
  withNullPrototype: true,
  withUnicodeString: true,
})

async function fill(db) {
  const values = [...AWKWARD, ...fc.sample(anything, { seed: 1, numRuns: 1500 })].filter((value) => value !== undefined)
  await db.batch(
    values.map((value, i) => ({ type: 'put', key: `\0${i}\u2028`, value, expiresAt: i % 7 ? undefined : LATER + i })),
  )
  await db.put('', 'the empty key')
  for (const key of [1e20, -Infinity, '1', new Date(5), Uint8Array.of(1), [[], 'a']])
    await db.keyspace('tuples').put(key, { big: 1e20 })
  await db.keyspace('bytes').put(Uint8Array.of(255, 0), new Uint8Array())
  await db.keyspace('own').put('based', 'a', { expiresAt: LATER })
  await db.flush()
  for (const name of ['own', 'coded']) {
    for (const key of ['based', 'based', 'bare']) await db.keyspace(name).merge(key, 'bc')
    await db.keyspace(name).merge('expiring', 'd', { expiresAt: LATER })
  }
  for (const amount of [1, 2]) await db.keyspace('hits').merge('/', amount, { expiresAt: LATER })
}

async function contentsOf(db) {
  const contents = []
  for (const keyspace of [db, ...Object.keys(OPTIONS.keyspaces).map((name) => db.keyspace(name))]) {
    for await (const [key, value] of keyspace.entries()) contents.push([key, value, await keyspace.expiresAt(key)])
  }
  return contents
}

test('dump and load keep every key, value, keyspace, operand and expiry', async () => {
  const { ok, using } = workplace()
  await using('db', OPTIONS, fill)
  await ok('dump', 'db', 'all.jsonl')
  // Loading twice must not apply operands twice.
  for (let i = 0; i < 2; i++) await ok('load', 'copy', 'all.jsonl')
  const [dump, again] = [await ok('dump', 'db'), await ok('dump', 'copy')]
  expect(again).toBe(dump)
  expect(dump.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028]/u)
  const expected = await using('db', OPTIONS, contentsOf)
  expect(expected.length).toBeGreaterThan(1400)
  deepStrictEqual(await using('copy', OPTIONS, contentsOf), expected)
})

test('load refuses a dump that is cut short, newer or in other encodings', async () => {
  const { ok, pipe, using, entries } = workplace()
  await using('db', {}, (db) => db.batch([...'ab'].map((key) => ({ type: 'put', key, value: 1 }))))
  const dump = await ok('dump', 'db')
  const cut = dump.split('\n').slice(0, 2).join('\n')
  expect(await pipe(cut, 'load', 'part')).toMatchObject(failed(3, /cut short.* first 1 record/))
  expect(await entries('part')).toEqual([['a', 1]])
  expect(await pipe(dump.replace(':2,', ':3,'), 'load', 'new')).toMatchObject(failed(3, /format 3/))
  expect(await pipe(dump.replace('structured', 'json'), 'load', 'db')).toMatchObject(
    failed(3, /"structured", not "json"/),
  )
  expect(await pipe(dump, 'load', 'new', '--key', 'key')).toMatchObject(failed(2, /is a dump/))
  const misspelt = dump.replace('"value":1', '"value":{"$date":"2030-02-30T00:00:00.000Z"}')
  expect(await pipe(misspelt, 'load', 'new')).toMatchObject(failed(3, /Line 2: .* not a valid \$date/))
})

test('Blobs and Files pass through a dump and through scan --json, apart from objects that look like them', async () => {
  const { ok, run, pipe, using, entries } = workplace()
  const lookalikes = [{ $blob: { type: '', bytes: 'aGk=' } }, { $file: 1 }]
  await using('db', {}, async (db) => {
    await db.put('file', new File(['hi'], 'a\n.txt', { type: 'text/plain', lastModified: 5 }))
    await db.put('mixed', [new Blob([Uint8Array.of(255)]), ...lookalikes])
  })
  const dump = await ok('dump', 'db')
  expect(dump).toContain('{"$file":{"name":"a\\n.txt","lastModified":5,"type":"text/plain","bytes":"aGk="}}')
  expect((await run('get', 'db', 'file', '--raw')).stdout).toBe('hi')
  for (const [name, input] of Object.entries({ dumped: dump, scanned: await ok('scan', 'db', '--json') })) {
    expect((await pipe(input, 'load', name)).code).toBe(0)
    expect(await ok('dump', name)).toBe(dump)
    const [[, file], [, [blob, ...rest]]] = await entries(name)
    expect([file.constructor, blob.constructor, rest]).toEqual([File, Blob, lookalikes])
  }
})

test('the tags of version 2 count neither in an older dump nor in a bare line, and are checked where they do', async () => {
  const { pipe, entries } = workplace()
  const dumpOf = (varveDump, value) =>
    [{ varveDump, keyspaces: [{ name: '' }] }, { key: 'k', value }, { varveDump: 'end' }].map((line) =>
      JSON.stringify(line),
    )
  const own = [{ $blob: { type: '', bytes: 'aGk=' } }, { $file: 'notes.txt' }]
  for (const [name, lines] of Object.entries({ old: dumpOf(1, own), bare: [dumpOf(1, own)[1]] })) {
    await pipe(lines.join('\n'), 'load', name)
    expect(await entries(name)).toEqual([['k', own]])
  }
  for (const bad of [own[1], { $blob: { type: 'A', bytes: '' } }, { $blob: { type: '', bytes: '?' } }]) {
    expect(await pipe(dumpOf(2, bad).join('\n'), 'load', 'bad')).toMatchObject(
      failed(3, /is not a valid \$(blob|file)/),
    )
  }
})
