import { existsSync } from 'node:fs'
import { expect, test } from 'vitest'
import { associative } from '../../../src/index.ts'
import { collection } from '../../../src/query/index.ts'
import { failed, useCommand, workplace } from './support.js'

useCommand()

test.each([
  [['42'], 42, 'a number'],
  [['42', '--text'], '42', 'text'],
  [['007'], '007', 'text'],
  [[' padded '], ' padded ', 'text'],
  [[''], '', 'text'],
  [['{"at":{"$date":"2030-01-01T00:00:00.000Z"}}'], { at: new Date('2030-01-01') }, 'an object'],
])('put %j says what it stores', async (args, value, kind) => {
  const { ok, entries } = workplace()
  expect(await ok('put', 'db', 'k', ...args)).toBe(`Stored ${kind} under "k".\n`)
  expect(await entries('db')).toEqual([['k', value]])
})

test('put takes bytes from a pipe, a tuple key and an expiry', async () => {
  const { pipe, ok } = workplace()
  await pipe(Uint8Array.of(200, 10), 'put', 'db', 'k', '-k', 'raw', '--value-encoding', 'bytes')
  expect(await ok('get', 'db', 'k', '-k', 'raw')).toBe('\\xc8\\n\n')
  const before = Date.now()
  await ok('put', 'db', '["page",9]', '5', '-k', 'hits', '--key-encoding', 'tuple', '--ttl', '900000')
  const { value, expiresAt } = JSON.parse(await ok('get', 'db', '["page",9]', '-k', 'hits', '--json'))
  expect([value, expiresAt >= before + 900_000]).toEqual([5, true])
})

test('a put that is refused leaves no database', async () => {
  const { run, pipe, path } = workplace()
  expect(await run('put', 'db', 'k', '{name:1}')).toMatchObject(failed(2, /not valid JSON.*--text/))
  expect(await run('put', 'db', 'k', '9007199254740993')).toMatchObject(failed(2, /would be rounded/))
  expect(await run('put', 'db', 'k')).toMatchObject(failed(2, /VALUE is missing/))
  expect(await pipe(Uint8Array.of(200), 'put', 'db', 'k')).toMatchObject(failed(3, /not UTF-8/))
  expect(await run('delete', 'db', 'k')).toMatchObject(failed(3, /does not exist/))
  expect(existsSync(path('db'))).toBe(false)
})

test('count and delete work without the custom operator', async () => {
  const { ok, run, using } = workplace()
  const own = { mergeOperator: associative('join', (a = '', b) => `${a}+${b}`) }
  await using('db', { keyspaces: { own } }, async (db) => {
    for (const key of ['a', 'b1', 'b2']) await db.put(key, 1)
    await db.keyspace('own').merge('k', 'more')
  })
  expect(await ok('count', 'db')).toBe('3\n')
  expect(await ok('count', 'db', '--prefix', 'b', '--json')).toBe('{"count":2}\n')
  expect(await ok('count', 'db', '-k', 'own')).toBe('1\n')
  expect(await ok('delete', 'db', 'k', '-k', 'own')).toBe('Deleted "k".\n')
  expect(await ok('count', 'db', '-k', 'own')).toBe('0\n')
  expect(await run('delete', 'db', 'k', '-k', 'own')).toMatchObject(failed(1, /no key "k"/))
})

test('an index is counted, and its keyspace is not written', async () => {
  const { ok, run, using } = workplace()
  await using('db', collection({ indexes: { n: 'n' } }), (db) =>
    Promise.all([1, 2, 3].map((n) => db.put(`k${n}`, { n }))),
  )
  expect(await run('put', 'db', 'k4', '{"n":4}')).toMatchObject(failed(3, /index/))
  expect(await run('delete', 'db', 'k3')).toMatchObject(failed(3, /index/))
  expect(await ok('count', 'db', '--index', 'n', '--gt', '1')).toBe('2\n')
})

test('the other keyspaces are mentioned while the default one is empty', async () => {
  const { ok, run } = workplace()
  await ok('put', 'db', 'k', 'v', '-k', 'notes')
  const stderr = expect.stringContaining('The default keyspace is empty. Choose another with --keyspace: "notes".')
  expect(await run('scan', 'db')).toMatchObject({ code: 0, stdout: '', stderr })
  expect(await run('count', 'db')).toMatchObject({ code: 0, stdout: '0\n', stderr })
  expect(await run('get', 'db', 'k')).toMatchObject({ code: 1, stderr })
  await ok('put', 'db', 'k', 'v')
  expect(await ok('scan', 'db', '--prefix', 'z')).toBe('')
})
