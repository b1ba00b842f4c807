import { expect, onTestFinished, test, vi } from 'vitest'
import { counter } from '../../src/index.ts'
import { fussyCodec, nextTurn, numbered, openForTest, puts, rejectsWith, throwsWith } from '../support/api.js'

function record(keyspace, bounds = {}) {
  const calls = []
  keyspace.watch(bounds, (changes) => calls.push(changes))
  return () => nextTurn().then(() => calls)
}

test('gives committed changes in order, within its bounds and its keyspace', async () => {
  const db = await openForTest({ mergeOperator: counter, keyspaces: { other: {} } })
  const [seen, seenInOther] = [record(db, { gte: 'b', lt: 'y' }), record(db.keyspace('other'))]
  await db.put('a', 1)
  await db.put('b', 1, { ttl: 1e9 })
  await db.batch([
    { type: 'merge', key: 'b', value: 1 },
    { type: 'delete', key: 'c' },
    { type: 'delete', key: 'y' },
    { type: 'put', key: 'd', value: 4, keyspace: 'other' },
  ])
  await rejectsWith(db.batch([...puts(['e']), {}]), 'INVALID_ARGUMENT')
  await db.update('b', (n) => n + 1)
  await db.transaction((tx) => tx.put('f', 6))
  expect(await seen()).toEqual([
    [{ type: 'put', key: 'b', value: 1 }],
    [
      { type: 'merge', key: 'b' },
      { type: 'delete', key: 'c' },
    ],
    [{ type: 'put', key: 'b', value: 3 }],
    [{ type: 'put', key: 'f', value: 6 }],
  ])
  expect(await seenInOther()).toEqual([[{ type: 'put', key: 'd', value: 4 }]])
})

test('keeps the order of writes made at once, and gives each listener its own values', async () => {
  const db = await openForTest()
  db.watch({}, (changes) => {
    for (const change of changes) change.value.pop()
  })
  const seen = record(db)
  const operations = puts(numbered(200), (key) => [key])
  await Promise.all(operations.map(({ key, value }) => db.put(key, value)))
  expect((await seen()).flat()).toEqual(operations)
})

test.each([
  ['utf8', {}, {}, {}],
  ['utf8', {}, { prefix: 'user:' }, { prefix: 'user:' }],
  ['utf8', {}, { gt: 'a', lte: 'f' }, { gt: 'a', lte: 'f' }],
  ['utf8', { gte: 'c' }, { gte: 'a', lt: 'f' }, { gte: 'c', lt: 'f' }],
  ['utf8', { prefix: 'ÿ' }, {}, { prefix: 'ÿ' }],
  ['utf8', { prefix: 'ÿ' }, { gte: 'ÿb' }, { gte: 'ÿb', prefix: 'ÿ' }],
  ['utf8', { prefix: 'a' }, { prefix: 'b' }, undefined],
  ['tuple', {}, { prefix: ['user', 1] }, { prefix: ['user', 1] }],
  ['tuple', { prefix: ['user'] }, { lte: ['user', 5] }, { prefix: ['user'], lte: ['user', 5] }],
  ['tuple', { prefix: ['user'] }, { gt: ['user', 5] }, { prefix: ['user'], gt: ['user', 5] }],
  ['bytes', {}, { prefix: Uint8Array.of(255) }, { gte: Uint8Array.of(255) }],
])('with %s keys, a watch of %j sees a clear of %j as %j', async (keyEncoding, watched, cleared, bounds) => {
  const db = await openForTest({ keyEncoding })
  const seen = record(db, watched)
  await db.clear(cleared)
  expect(await seen()).toEqual(bounds ? [[{ type: 'clear', bounds }]] : [])
})

test('a listener can read what it is told of, write, and stop itself', async () => {
  const db = await openForTest()
  const seen = []
  const stop = db.watch({ prefix: 'k' }, ([{ key }]) => {
    seen.push(db.getSync(key))
    stop()
    return db.put('echo', key)
  })
  await Promise.all([db.put('k1', 1), db.put('k2', 2)])
  await nextTurn()
  await db.flush()
  expect([seen, await db.get('echo')]).toEqual([[1], 'k1'])
})

test('a listener that throws or rejects harms nothing, and is reported', async () => {
  const db = await openForTest()
  const cause = new Error('mine')
  const errors = []
  const stopErrors = db.on('error', (error) => errors.push(error))
  db.watch({}, () => {
    throw cause
  })
  db.watch({ prefix: 'a' }, () => Promise.reject(cause))
  const seen = record(db)
  await db.put('a', 1)
  expect(await seen()).toHaveLength(1)
  expect(errors.map((error) => [error.name, error.cause])).toEqual(Array(2).fill(['VarveError', cause]))

  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  stopErrors()
  await db.put('b', 2)
  expect(await seen()).toHaveLength(2)
  expect(logged.mock.calls.map(([error]) => error.cause)).toEqual([cause])
})

test('a change that cannot be decoded becomes a reset and an error', async () => {
  const db = await openForTest({ valueEncoding: fussyCodec })
  const codes = []
  db.on('error', ({ code }) => codes.push(code))
  const seen = record(db)
  await db.batch(puts(['bad', 'good']))
  expect(await seen()).toEqual([[{ type: 'reset' }, ...puts(['good'])]])
  expect(codes).toEqual(['VARVE_DECODE_FAILED'])
})

test('refuses bad bounds and a missing listener', async () => {
  const db = await openForTest()
  throwsWith(() => db.watch(() => {}), 'INVALID_ARGUMENT', 'bounds')
  throwsWith(() => db.watch({ limit: 1 }, () => {}), 'INVALID_ARGUMENT', 'limit')
  throwsWith(() => db.watch({}), 'INVALID_ARGUMENT', 'listener')
})
