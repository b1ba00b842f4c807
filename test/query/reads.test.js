import { describe, expect, test } from 'vitest'
import { memoryStorage } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { atAllStages, fussyCodec, LOCATIONS, openForTest, puts, rejectsWith, throwsWith } from '../support/api.js'
import { allPages, INDEXES, issue, keysOf, openIndexed } from './support.js'

const ISSUES = {
  a: issue('crash', { updated: 3, labels: ['bug', 'ui', 'bug'] }),
  b: issue('typo', { updated: 1, labels: ['docs'] }),
  c: issue('crawl', { status: 'closed', updated: 2, labels: ['bug'] }),
  d: issue('hang', { status: 'opened', updated: 1 }),
  e: issue('leak', { updated: 1 }),
}
const fill = (db) => db.batch(puts(Object.keys(ISSUES), (key) => ISSUES[key]))

describe.each(LOCATIONS)('in %s', (_, locate) => {
  test('an index gives rows by index key, and then by primary key', () =>
    atAllStages(locate(), collection({ indexes: INDEXES }), fill, async (db) => {
      const found = async (name, range) => (await keysOf(db, name, range)).join('')
      expect(await found('status')).toBe('cbead')
      expect(await found('status', { prefix: ['open'] })).toBe('bea')
      expect(await found('status', { prefix: ['open'], reverse: true, limit: 2 })).toBe('ae')
      expect(await found('status', { lte: ['open'] })).toBe('cbea')
      expect(await found('status', { lt: ['open'] })).toBe('c')
      expect(await found('status', { gt: ['open'] })).toBe('d')
      expect(await found('status', { gte: ['open'], lte: ['open', 1] })).toBe('be')
      expect(await found('status', { gt: ['open', 1] })).toBe('ad')
      expect(await found('status', { equals: ['open', 1] })).toBe('be')
      expect(await found('status', { equals: ['open'] })).toBe('')
      expect(await found('slug', { prefix: 'cra' })).toBe('ac')
      expect(await found('slug', { lte: 'cra' })).toBe('')
      expect(await found('slug', { gt: 'crash', lte: 'hang' })).toBe('cd')
      expect(await found('label')).toBe('acba')
      expect(await db.index('slug').get('typo')).toEqual(ISSUES.b)
      expect(await db.index('slug').get('typ')).toBeUndefined()
      expect(await db.index('label').get('bug')).toEqual(ISSUES.a)
      expect(await db.index('label').values({ equals: 'bug' }).toArray()).toEqual([ISSUES.a, ISSUES.c])
      expect(await db.index('slug').entries({ gte: 't' }).toArray()).toEqual([['b', ISSUES.b]])
      expect(await db.index('label').count()).toBe(4)
      expect(await db.index('status').count({ prefix: ['open'] })).toBe(3)
      expect(await allPages(db.index('label'), { limit: 3 })).toEqual([['a', 'c', 'b'], ['a']])
      expect(await allPages(db.index('slug'), { limit: 2, reverse: true })).toEqual([['b', 'e'], ['d', 'c'], ['a']])
      expect(await db.keys().toArray()).toEqual(Object.keys(ISSUES))
      expect(await db.verify()).toEqual({ ok: true, problems: [] })
    }))
})

test.each([false, true])('keys of every kind sort in the promised order (unique: %s)', async (unique) => {
  const sorted = [
    ...[null, false, true, -Infinity, -1, 0, 2 ** 60, new Date(-1), new Date(5)],
    ...['', '\0', '\x01', 'a', '\x80', '\u0100', '\u4000', '\ud800', '\uff00'],
    ...[new Uint8Array(0), Uint8Array.of(0), Uint8Array.of(0x80, 0), Uint8Array.of(255)],
    ...[[], [null], [true], [true, null], [0], ['\u0100', 0], [[]], [[false], 1]],
  ]
  const db = await openIndexed({ key: { key: 'key', unique } })
  // The first primary key is empty, and they sort the other way round.
  const names = sorted.map((_, i) => '\0'.repeat(sorted.length - 1 - i))
  await db.batch(names.map((name, i) => ({ type: 'put', key: name, value: { key: sorted[i] } })))
  expect(await keysOf(db, 'key')).toEqual(names)
  for (const [i, key] of sorted.entries()) {
    expect(await keysOf(db, 'key', { equals: key })).toEqual([names[i]])
    if (Array.isArray(key)) continue
    for (const reverse of [false, true]) {
      const cursor = db.index('key').keys({ reverse })
      cursor.seek(key)
      expect(await cursor.toArray()).toEqual(reverse ? names.slice(0, i + 1).reverse() : names.slice(i))
    }
  }
})

test('dotted fields, functions and tuple primary keys give keys, and undefined gives none', async () => {
  const indexes = {
    author: 'author.id',
    pair: ['a', 'author.id'],
    inherited: 'constructor',
    own: { key: (value, [, number]) => value.a && [number % 2 === 0, value.a], version: 1 },
    pairs: { keys: (value) => value.list?.map((item) => [item, value.a]), version: 1 },
  }
  const db = await openForTest({ keyspaces: { rows: collection({ keyEncoding: 'tuple', indexes }) } })
  const rows = db.keyspace('rows')
  await rows.put(['r', 1], { a: 1, author: { id: 7 }, list: [new Date(1), undefined, new Date(1), 2] })
  await rows.put(['r', 2], { a: 1, author: null })
  await rows.put(['r', 3], { author: { id: 6 }, list: [1] })
  await rows.put(['r', 4], null).catch(() => {})
  const numbers = async (name) => (await keysOf(rows, name)).map(([, number]) => number)
  expect(await Promise.all(Object.keys(indexes).map(numbers))).toEqual([[3, 1], [1], [], [1, 2], [1, 1]])
})

test('a cursor and a snapshot keep their state, and a cursor outlives the snapshot that it was given', async () => {
  const db = await openIndexed()
  await fill(db)
  const snapshot = db.snapshot()
  const plain = db.index('slug').values({ prefix: 'cra' })
  await db.put('a', issue('other'))
  await db.delete('c')
  await db.compact()
  expect(await db.index('slug').get('crash', { snapshot })).toEqual(ISSUES.a)
  expect(await db.index('label').count({ snapshot })).toBe(4)
  expect((await db.index('label').page({ snapshot, limit: 1 })).entries).toEqual([['a', ISSUES.a]])
  const given = db.index('slug').values({ prefix: 'cra', snapshot })
  snapshot.close()
  await db.compact()
  for (const cursor of [plain, given]) expect(await cursor.toArray()).toEqual([ISSUES.a, ISSUES.c])
  await rejectsWith(db.index('slug').count({ snapshot }), 'CLOSED')
})

test('keys and count read no rows, and a row that cannot be read fails a cursor when it is reached', async () => {
  let decodeCount = 0
  let isFussy = false
  const valueEncoding = {
    ...fussyCodec,
    decode(bytes) {
      decodeCount++
      return isFussy ? fussyCodec.decode(bytes) : new TextDecoder().decode(bytes)
    },
  }
  const db = await openIndexed({ size: 'length' }, { valueEncoding })
  await db.batch(puts(['a', 'bad', 'longer']))
  isFussy = true
  decodeCount = 0
  expect([await keysOf(db, 'size'), await db.index('size').count(), decodeCount]).toEqual([
    ['a', 'bad', 'longer'],
    3,
    0,
  ])
  const cursor = db.index('size').values()
  expect(await cursor.nextBatch(5)).toEqual(['a'])
  await rejectsWith(cursor.nextBatch(5), 'DECODE_FAILED')
})

test('a token belongs to its index, and holds across a reopen', async () => {
  const storage = memoryStorage()
  const first = await openIndexed(INDEXES, {}, storage)
  await fill(first)
  const { next: after } = await first.index('slug').page({ limit: 2 })
  await first.delete('c')
  await first.close()
  const db = await openIndexed(INDEXES, {}, storage)
  expect((await db.index('slug').page({ limit: 1, after })).entries).toEqual([['d', ISSUES.d]])
  for (const other of [db, db.index('label')]) await rejectsWith(other.page({ limit: 1, after }), 'INVALID_ARGUMENT')
})

test.each([false, true])(
  'the next page has the row that took a unique key, if it comes later (reverse: %s)',
  async (reverse) => {
    const db = await openIndexed()
    await db.batch(puts(['first', 'm', 'x'], (key) => issue({ first: 'a', m: 'b', x: 'c' }[key])))
    const { next: after } = await db.index('slug').page({ limit: 2, reverse })
    const next = async () => (await db.index('slug').page({ limit: 1, reverse, after })).entries[0][0]
    await db.batch([{ type: 'delete', key: 'm' }, ...puts(['n'], () => issue('b'))])
    expect(await next()).toBe(reverse ? 'first' : 'n')
    await db.batch([{ type: 'delete', key: 'n' }, ...puts(['l'], () => issue('b'))])
    expect(await next()).toBe(reverse ? 'l' : 'x')
  },
)

test('bad names and bounds are refused', async () => {
  const db = await openIndexed(INDEXES, { keyspaces: { plain: {} } })
  throwsWith(() => db.index('slugs'), 'INVALID_ARGUMENT', 'Did you mean "slug"?')
  throwsWith(() => db.index(1), 'INVALID_ARGUMENT', 'a string')
  throwsWith(() => db.keyspace('plain').index('slug'), 'INVALID_ARGUMENT', 'collection()')
  throwsWith(() => db.index('status').keys({ prefix: [undefined] }), 'INVALID_ARGUMENT', 'undefined')
  throwsWith(() => db.index('status').keys({ gt: {} }), 'INVALID_ARGUMENT', 'an object')
  throwsWith(() => db.index('status').keys({ equals: undefined }), 'INVALID_ARGUMENT', 'undefined')
  await rejectsWith(db.index('status').count({ equals: undefined }), 'INVALID_ARGUMENT')
  await rejectsWith(db.index('status').page({ equals: undefined, limit: 1 }), 'INVALID_ARGUMENT')
  throwsWith(() => db.keys({ equals: 'a' }), 'INVALID_ARGUMENT', 'equals')
  await rejectsWith(db.index('slug').get(undefined), 'INVALID_ARGUMENT')
  const index = db.index('slug')
  await db.close()
  for (const read of [index.get('a'), index.count(), index.page({ limit: 1 })]) await rejectsWith(read, 'CLOSED')
})
