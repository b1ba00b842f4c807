import { expect, test, vi } from 'vitest'
import { associative, counter, memoryStorage, open } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { fussyCodec, numbered, puts, rejectsWith, throwsWith } from '../support/api.js'
import { INDEXES, issue, keysOf, openIndexed, using } from './support.js'

const SOUND = { ok: true, problems: [] }

async function storageWith(operations, options) {
  const storage = memoryStorage()
  await using(storage, options, (db) => db.batch(operations))
  return storage
}

test('an existing keyspace becomes a collection, and an open that matches reads and writes nothing', async () => {
  const storage = await storageWith(puts(numbered(1500), (key) => issue(key, { labels: ['a', 'b'] })))
  const key = vi.fn((row) => row.slug)
  const indexes = { ...INDEXES, computed: { key, version: 1 } }
  const reports = []
  await using(storage, { ...collection({ indexes }), onProgress: (report) => reports.push(report) }, async (db) => {
    expect([await db.index('label').count(), key.mock.calls.length]).toEqual([3000, 1500])
    expect(await db.verify()).toEqual(SOUND)
  })
  expect(reports).toEqual([256, 1280, 1500].map((done) => ({ done, total: 1500 })))
  key.mockClear()
  const db = await openIndexed(Object.fromEntries(Object.entries(indexes).reverse()), {}, storage)
  expect([key.mock.calls.length, (await db.stats()).written.user]).toEqual([0, 0])
  await db.put('more', issue('more'))
})

test('only the index that is new or changed is built', async () => {
  const [kept, changed] = [vi.fn((row) => row.slug), vi.fn((row) => row.updated)]
  const before = { kept: { key: kept, version: 1 }, changed: { key: (row) => row.slug, version: 1 }, field: 'slug' }
  const rows = puts(['a', 'b'], (key) => issue(key, { updated: key === 'a' ? 2 : 1 }))
  const storage = await storageWith(rows, collection({ indexes: before }))
  kept.mockClear()
  const after = {
    ...before,
    changed: { key: changed, version: 2 },
    field: { key: 'updated', unique: true },
    added: 'status',
  }
  const db = await openIndexed(after, {}, storage)
  expect([kept.mock.calls.length, changed.mock.calls.length]).toEqual([0, 2])
  const orders = async () => Promise.all(Object.keys(after).map(async (name) => (await keysOf(db, name)).join('')))
  expect(await orders()).toEqual(['ab', 'ba', 'ba', 'ab'])
  await db.delete('a')
  expect(await orders()).toEqual(['b', 'b', 'b', 'b'])
})

test('an aborted build goes on where it stopped, and gives entries their row’s expiry', async () => {
  let nowMs = 0
  const now = () => nowMs
  const rows = puts(numbered(600), issue).map((put, i) => ({ ...put, ttl: i % 2 ? 10 : undefined }))
  const storage = await storageWith(rows, { now })
  const key = vi.fn((row) => row.slug)
  const indexes = { slug: { key, version: 1, unique: true } }
  const abort = new AbortController()
  const options = { ...collection({ indexes }), now, signal: abort.signal, onProgress: () => abort.abort('enough') }
  await expect(open(storage, options)).rejects.toBe('enough')
  await using(storage, { ...collection({ indexes }), readOnly: true }, (db) =>
    rejectsWith(db.index('slug').count(), 'OUTDATED', 'not been built'),
  )
  const db = await openIndexed(indexes, { now }, storage)
  expect([key.mock.calls.length, await db.index('slug').count()]).toEqual([600, 600])
  nowMs = 10
  expect(await db.index('slug').count()).toBe(300)
})

test('no step of a build grows with the rows', async () => {
  const storage = await storageWith(puts(numbered(12_000), issue))
  const done = [0]
  await using(storage, { ...collection({ indexes: { slug: 'slug' } }), onProgress: (report) => done.push(report.done) })
  expect(Math.max(...done.slice(1).map((count, i) => count - done[i]))).toBe(4096)
})

test('rows that fail a build are named by its reads, can be mended, and the next open tries again', async () => {
  const rows = puts(numbered(400), issue)
  rows[2].value.slug = rows[399].value.slug = 'k00001'
  rows[7].value.labels = [{}]
  const storage = await storageWith(rows)
  await using(storage, collection({ indexes: INDEXES }), async (db) => {
    const repeated = 'Row "k00002" has the same key as row "k00001". Row "k00399" has the same key as row "k00001".'
    await rejectsWith(db.index('slug').get('k00005'), 'CONSTRAINT', repeated)
    await rejectsWith(db.index('label').keys().toArray(), 'INVALID_ARGUMENT', 'Row "k00007"')
    expect(await db.index('status').count()).toBe(400)
    expect((await db.stats()).indexes.map(({ state }) => state)).toEqual(['ready', 'failed', 'failed'])
    expect((await db.verify()).problems.map(({ index }) => index)).toEqual(['slug', 'label'])
    await db.put('k00002', issue('mended'))
    await db.delete('k00007')
    await rejectsWith(db.put('new', issue('k00001')), 'CONSTRAINT')
  })
  await using(storage, collection({ indexes: INDEXES }), async (db) => {
    expect(await db.index('label').count()).toBe(0)
    await rejectsWith(db.index('slug').count(), 'CONSTRAINT', 'built. Row "k00399"')
    await db.delete('k00001')
  })
  const db = await openIndexed(INDEXES, {}, storage)
  expect(await keysOf(db, 'slug', { equals: 'k00001' })).toEqual(['k00399'])
  expect(await db.verify()).toEqual(SOUND)
})

test('a row that cannot be decoded fails the build, and many failures make a short message', async () => {
  const storage = await storageWith(
    puts(numbered(50), () => 'bad'),
    { valueEncoding: fussyCodec },
  )
  const db = await openIndexed({ size: 'length' }, { valueEncoding: fussyCodec }, storage)
  await rejectsWith(db.index('size').count(), 'DECODE_FAILED', 'Row "k00009" cannot be read')
  await rejectsWith(db.index('size').count(), 'DECODE_FAILED', 'And 40 more.')
})

test('a build folds the operands that were stored earlier, and runs again for another operator', async () => {
  const merges = [1, 2, 3].map((value) => ({ type: 'merge', key: 'a', value }))
  const storage = await storageWith(merges, { mergeOperator: counter })
  const indexes = { total: { key: (total) => total, version: 1 } }
  await using(storage, collection({ indexes, mergeOperator: counter }), async (db) => {
    expect(await db.index('total').get(6)).toBe(6)
  })
  const mergeOperator = { ...associative('most', (a = 0, b) => Math.max(a, b)), replaces: [counter.name] }
  const db = await openIndexed(indexes, { mergeOperator }, storage)
  expect(await keysOf(db, 'total', { equals: await db.get('a') })).toEqual(['a'])
})

test.each([
  [{ indexes: { a: { key: (row) => row.a } } }, 'needs a version'],
  [{ indexes: { a: { keys: (row) => row.a, version: '1' } } }, 'version'],
  [{ indexes: { a: (row) => row.a } }, '{ key }'],
  [{ indexes: { a: { key: 'a', keys: 'b' } } }, 'either'],
  [{ indexes: { a: {} } }, 'either'],
  [{ indexes: { a: [] } }, 'a list of fields'],
  [{ indexes: { a: ['a', 1] } }, 'a list of fields'],
  [{ indexes: { a: 'a..b' } }, 'a field'],
  [{ indexes: { a: { keys: ['a', 'b'] } } }, 'a field or a function'],
  [{ indexes: { a: { key: 'a', uniqe: true } } }, 'Did you mean "unique"?'],
  [{ indexes: { '': 'a' } }, 'name'],
  [{ indexes: ['a'] }, 'by name'],
  [{ index: {} }, 'Did you mean "indexes"?'],
  [{ schema: {} }, 'Standard Schema'],
  [{ primaryKey: 'id' }, 'typed'],
])('the declaration %j is refused', (options, text) => throwsWith(() => collection(options), 'INVALID_ARGUMENT', text))
