import { expect, test } from 'vitest'
import { counter, memoryStorage } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { numbered, openForTest, puts, rejectsWith } from '../support/api.js'
import { INDEXES, issue, keysOf, openIndexed, outcomesOf } from './support.js'

const SOUND = { ok: true, problems: [] }
const put = (key, slug) => ({ type: 'put', key, value: issue(slug) })

test('put, update, delete and clear move and remove a row’s entries', async () => {
  const db = await openIndexed()
  await db.batch(puts(['a', 'b', 'c', 'd', 'e'], (key) => issue(key, { labels: ['x', key] })))
  await db.put('a', issue('z', { labels: ['a'] }))
  await db.update('b', (row) => ({ ...row, status: 'closed' }))
  await db.update('c', () => undefined)
  await db.delete('d')
  expect(await keysOf(db, 'slug')).toEqual(['b', 'e', 'a'])
  expect(await keysOf(db, 'label')).toEqual(['a', 'b', 'e', 'b', 'e'])
  expect(await keysOf(db, 'status')).toEqual(['b', 'a', 'e'])
  await db.clear({ gt: 'a' })
  expect(await keysOf(db, 'label')).toEqual(['a'])
  expect(await db.verify()).toEqual(SOUND)
  await Promise.all([db.put('f', issue('f')), db.clear(), db.put('g', issue('f')), db.put('h', issue('z'))])
  expect(await keysOf(db, 'slug')).toEqual(['g', 'h'])
  expect(await db.verify()).toEqual(SOUND)
})

test('an unbounded clear writes the same whatever it clears', async () => {
  const db = await openIndexed()
  await db.batch(puts(numbered(3000), issue))
  const before = (await db.stats()).written.user
  await db.clear()
  expect((await db.stats()).written.user - before).toBeLessThan(40)
  expect(await db.index('status').count()).toBe(0)
})

test('a breach names the index and the holder, and writes nothing', async () => {
  const db = await openForTest({ keyspaces: { issues: collection({ keyEncoding: 'tuple', indexes: INDEXES }) } })
  const issues = db.keyspace('issues')
  await issues.put(['web', 1], issue('crash'))
  const operations = [put(['web', 2], 'free'), put(['web', 3], 'crash'), { type: 'delete', key: ['web', 4] }]
  await rejectsWith(
    issues.batch(operations),
    'CONSTRAINT',
    'index "slug" of keyspace "issues" is unique, and row ["web", 1] holds',
  )
  await rejectsWith(
    issues.update(5, () => issue('crash')),
    'CONSTRAINT',
  )
  await rejectsWith(
    db.transaction((tx) => tx.keyspace('issues').put(6, issue('crash'))),
    'CONSTRAINT',
  )
  await rejectsWith(issues.batch([put(7, 'twice'), put(8, 'twice')]), 'CONSTRAINT', 'row 7 holds')
  expect([await issues.count(), await issues.index('status').count()]).toEqual([1, 1])
})

test('unique is judged after the whole batch or transaction', async () => {
  const db = await openIndexed()
  await db.batch([put('a', 'x'), put('b', 'y')])
  await db.batch([put('a', 'y'), put('b', 'x')])
  expect(await keysOf(db, 'slug')).toEqual(['b', 'a'])
  await db.transaction(async (tx) => {
    await tx.put('a', issue('x'))
    expect(await keysOf(tx, 'slug', { equals: 'x' })).toEqual(['a', 'b'])
    await tx.put('b', issue('y'))
  })
  await db.batch([put('c', 'x'), put('c', 'z'), put('d', 'y'), { type: 'delete', key: 'd' }])
  expect(await keysOf(db, 'slug')).toEqual(['a', 'b', 'c'])
  expect(await db.verify()).toEqual(SOUND)
})

test('a key with null in it is never a breach, and each of several unique keys is one', async () => {
  const db = await openIndexed({ pair: { key: ['a', 'b'], unique: true }, mail: { keys: 'mails', unique: true } })
  await db.batch(puts(['p', 'q'], (key) => ({ a: 1, b: [null], mails: [key, key, null] })))
  expect(await keysOf(db, 'pair')).toEqual(['p', 'q'])
  expect(await keysOf(db, 'mail')).toEqual(['p', 'q', 'p', 'q'])
  await rejectsWith(db.put('r', { mails: ['r', 'q'] }), 'CONSTRAINT', 'row "q" holds')
})

test('calls that come together share a commit, and are judged singly, in call order', async () => {
  const db = await openIndexed(INDEXES, { keyspaces: { plain: {} } })
  const commits = []
  db.watch({}, (changes) => commits.push(changes.map(({ key }) => key)))
  const outcomes = await outcomesOf([
    db.put('a', issue('x')),
    db.put('b', issue('x')),
    db.keyspace('plain').put('a', 1),
    db.update('a', (row) => ({ ...row, slug: 'y' })),
    db.put('c', issue('x')),
    db.put('d', issue({})),
    db.update('e', () => issue('y')),
    db.delete('a'),
    db.put('f', issue('y')),
  ])
  const [BREACH, UNFIT] = ['VARVE_CONSTRAINT', 'VARVE_INVALID_ARGUMENT']
  expect(outcomes).toEqual(['ok', BREACH, 'ok', 'ok', 'ok', UNFIT, BREACH, 'ok', 'ok'])
  expect(commits).toEqual([['a', 'a', 'c', 'a', 'f']])
  expect(await keysOf(db, 'slug')).toEqual(['c', 'f'])
})

test.each([
  ['NaN', { key: Number.NaN }, 'INVALID_ARGUMENT'],
  ['an invalid date', { key: [new Date(Number.NaN)] }, 'INVALID_ARGUMENT'],
  ['a bigint', { key: 1n }, 'INVALID_ARGUMENT'],
  ['a string for keys', { keys: 'abc' }, 'INVALID_ARGUMENT'],
  ['an object among keys', { keys: [1, {}] }, 'INVALID_ARGUMENT'],
  ['a function that throws', { mood: 'throw' }, 'INVALID_ARGUMENT'],
  ['a promise', { mood: 'reject' }, 'INVALID_ARGUMENT'],
  ['a key that is too long', { key: 'x'.repeat(65536) }, 'TOO_LARGE'],
])('%s fails the write whole, and names keyspace, index and row', async (_, value, kind) => {
  const moody = ({ mood }) => (mood === 'reject' ? Promise.reject(new Error('no')) : mood && JSON.parse('{'))
  const indexes = { key: 'key', keys: { keys: 'keys' }, mood: { key: moody, version: 1 } }
  const rows = (await openForTest({ keyspaces: { rows: collection({ indexes }) } })).keyspace('rows')
  const named = `Row "bad" does not fit the index "${Object.keys(value)[0]}" of keyspace "rows"`
  await rejectsWith(rows.batch(puts(['good', 'bad'], (key) => (key === 'bad' ? value : { key: 1 }))), kind, named)
  await rejectsWith(
    rows.update('bad', () => value),
    kind,
    named,
  )
  expect([await rows.count(), await rows.index('key').count()]).toEqual([0, 0])
})

test('the longest index key goes with the longest primary key', async () => {
  const db = await openIndexed({ plain: 'key', unique: { key: 'key', unique: true } })
  const [primaryKey, key] = ['p'.repeat(65536), 'k'.repeat(65534)]
  await db.put(primaryKey, { key })
  await db.compact()
  for (const name of ['plain', 'unique']) expect(await keysOf(db, name, { equals: key })).toEqual([primaryKey])
  expect(await db.verify()).toEqual(SOUND)
})

test('merge is refused where there is an index, and only there', async () => {
  const keyspaces = {
    indexed: collection({ mergeOperator: counter, indexes: { count: { key: (count) => count, version: 1 } } }),
    bare: collection({ mergeOperator: counter }),
  }
  const db = await openForTest({ keyspaces })
  await rejectsWith(db.keyspace('indexed').merge('a', 1), 'INVALID_ARGUMENT', 'update()')
  await rejectsWith(db.batch([{ type: 'merge', key: 'a', value: 1, keyspace: 'indexed' }]), 'INVALID_ARGUMENT')
  await db.keyspace('bare').merge('a', 1)
  expect(await db.keyspace('bare').get('a')).toBe(1)
})

test('entries expire with their row, and follow a change of its expiry', async () => {
  let nowMs = 0
  const db = await openIndexed(INDEXES, { now: () => nowMs })
  for (const key of 'abc') await db.put(key, issue(key), { ttl: 10 })
  await db.put('b', issue('b'))
  await db.update('c', (row) => ({ ...row, updated: 1 }))
  await db.put('d', issue('d'))
  await db.put('d', issue('d'), { ttl: 10 })
  const cursor = db.index('status').entries()
  expect(await db.verify()).toEqual(SOUND)
  nowMs = 10
  for (const name of ['status', 'slug']) expect(await keysOf(db, name)).toEqual(['b'])
  expect(await cursor.toArray()).toEqual([['b', issue('b')]])
})

test('taking an expired row’s unique key deletes that row, so a clock that is set back shows no breach', async () => {
  let nowMs = 0
  const storage = memoryStorage()
  const first = await openIndexed(INDEXES, { now: () => nowMs }, storage)
  for (const key of ['old', 'reused']) await first.put(key, issue(key, { labels: ['l'] }), { ttl: 10 })
  nowMs = 10
  await first.put('new', issue('old'))
  await first.put('reused', issue('other'))
  await first.put('stillborn', issue('other'), { expiresAt: 0 })
  await first.close()
  nowMs = 0
  const db = await openIndexed(INDEXES, { now: () => nowMs }, storage)
  expect(await db.keys().toArray()).toEqual(['new', 'reused'])
  expect(await keysOf(db, 'label')).toEqual([])
  expect(await db.verify()).toEqual(SOUND)
})

test.each(['ab', 'ba'])('a batch %s that renews an expired row and gives its key away is a breach', async (order) => {
  let nowMs = 0
  const db = await openIndexed(INDEXES, { now: () => nowMs })
  await db.put('a', issue('same'), { ttl: 10 })
  nowMs = 10
  const batch = db.batch([...order].map((key) => ({ type: 'put', key, value: issue('same') })))
  await expect(batch).rejects.toMatchObject({ code: 'VARVE_CONSTRAINT' })
  expect(await db.count()).toBe(0)
})

test('a batch may take the unique key of a row that it then expires', async () => {
  const db = await openIndexed(INDEXES)
  await db.put('a', issue('same'))
  await db.batch([
    { type: 'put', key: 'b', value: issue('same') },
    { type: 'put', key: 'a', value: issue('same'), expiresAt: 1 },
  ])
  expect(await keysOf(db, 'slug')).toEqual(['b'])
  expect(await db.verify()).toEqual(SOUND)
})

test.each([
  ['a Buffer', Buffer.from([1, 2])],
  ['an ArrayBuffer', Uint8Array.of(1, 2).buffer],
])('%s that is a key or a value is indexed as the Uint8Array that is read back', async (_, bytes) => {
  const indexes = { text: { key: (value, key) => `${value} ${key}`, version: 1 } }
  for (const [keyEncoding, key] of Object.entries({ bytes, tuple: [bytes] })) {
    const db = await openIndexed(indexes, { keyEncoding, valueEncoding: 'bytes' })
    await db.put(key, bytes)
    expect(await db.index('text').count({ equals: '1,2 1,2' })).toBe(1)
    expect(await db.verify()).toEqual(SOUND)
  }
})

test('a row is indexed as its codec reads it back, and a File by its name', async () => {
  const valueEncoding = {
    name: 'lower',
    encode: (text) => new TextEncoder().encode(text.toLowerCase()),
    decode: (bytes) => new TextDecoder().decode(bytes),
  }
  const keyspaces = { files: collection({ indexes: { name: { key: 'file.name', unique: true } } }) }
  const db = await openIndexed({ text: { key: (text) => text, version: 1 } }, { valueEncoding, keyspaces })
  await db.put('a', 'LOUD')
  expect(await db.index('text').get('loud')).toBe('loud')
  const files = db.keyspace('files')
  const saves = ['first', 'second'].map((text) => files.put(text, { file: new File([text], 'notes.txt') }))
  expect(await outcomesOf(saves)).toEqual(['ok', 'VARVE_CONSTRAINT'])
  expect(await (await files.index('name').get('notes.txt')).file.text()).toBe('first')
})

test('a transaction’s indexes show its own writes, and each cursor those before it', async () => {
  const db = await openIndexed()
  await db.batch(puts(['a', 'b', 'c', 'd'], issue))
  await db.transaction(async (tx) => {
    const untouched = tx.index('slug').keys()
    await tx.put('a', issue('e'))
    await tx.put('n', issue('bb'))
    const midway = tx.index('slug').entries({ reverse: true })
    await tx.delete('b')
    await tx.clear({ gte: 'd' })
    expect(await keysOf(tx, 'slug')).toEqual(['c', 'a'])
    expect(await tx.index('slug').count()).toBe(2)
    expect(await tx.index('slug').get('e')).toEqual(issue('e'))
    expect(await untouched.toArray()).toEqual(['a', 'b', 'c', 'd'])
    midway.seek('c')
    expect((await midway.toArray()).map(([, { slug }]) => slug)).toEqual(['c', 'bb', 'b'])
    expect(await keysOf(db, 'slug')).toEqual(['a', 'b', 'c', 'd'])
  })
  expect(await keysOf(db, 'slug')).toEqual(['c', 'a'])
})

test('transactions that count an index and add to it are serializable', async () => {
  const db = await openIndexed()
  const join = (key) =>
    db.transaction(async (tx) => {
      if ((await tx.index('status').count({ prefix: ['open'] })) < 3) await tx.put(key, issue(key))
    })
  await Promise.all(numbered(20).map(join))
  expect(await db.count()).toBe(3)
})
