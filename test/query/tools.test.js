import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { inspect, openAsStored } from '../../src/addons/inspect/index.ts'
import { exportSst, importSst } from '../../src/addons/interop/index.ts'
import { memoryStorage, repair, restore } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { failed, useCommand, workplace } from '../addons/cli/support.js'
import { numbered, openForTest, puts, rejectsWith } from '../support/api.js'
import { tempDirectory } from '../support/temp.js'
import { INDEXES, issue, keysOf, openIndexed, using } from './support.js'

const OPTIONS = { ...collection({ indexes: INDEXES }), version: 2 }
const ROWS = puts(['a', 'b'], (key) => issue(key === 'a' ? 'z' : 'y', { labels: ['bug'] }))

test('a backup carries the indexes and the version', async () => {
  const db = await openForTest(OPTIONS)
  await db.batch(ROWS)
  const storage = memoryStorage()
  await restore(storage, db.backup())
  const copy = await openForTest({ ...OPTIONS, readOnly: true }, storage)
  expect([await keysOf(copy, 'slug'), (await copy.stats()).version]).toEqual([['b', 'a'], 2])
})

test.each([4096, 8])(
  'repair keeps the version, and leaves the indexes to the next open (threshold %i)',
  async (valueLogThreshold) => {
    const [from, to] = [memoryStorage(), memoryStorage()]
    await using(from, { ...OPTIONS, valueLogThreshold }, (db) => db.batch(ROWS).then(() => db.flush()))
    expect(await repair(from, to)).toEqual({ problems: [] })
    const stats = await using(to, { version: 2 }, (db) => db.stats())
    expect(stats).toMatchObject({ version: 2, indexes: [], keyspaces: [] })
    expect(stats.levels.at(-1).tables.map(({ entries }) => entries)).toEqual([3])
    expect(await using(to, OPTIONS, (db) => keysOf(db, 'slug'))).toEqual(['b', 'a'])
  },
)

test('damage in an index or the catalog is reported, never read as absence, and repair mends it', async () => {
  const from = tempDirectory()
  const options = { ...OPTIONS, blockBytes: 64, compression: 'none' }
  await using(from, options, (db) =>
    db.batch(puts(numbered(50), (key) => issue(`slug ${key}`))).then(() => db.compact()),
  )
  const table = join(
    from,
    readdirSync(from).find((name) => name.endsWith('.sst')),
  )
  const sound = readFileSync(table)
  const blocks = await using(from, options, async (db) =>
    inspect(db).blocks((await db.stats()).levels.at(-1).tables[0].id),
  )
  const damage = (isWanted) => {
    const bytes = Buffer.from(sound)
    bytes[blocks.find(({ lastKey }) => isWanted(lastKey)).offset + 2] ^= 1
    writeFileSync(table, bytes)
  }

  damage(({ index }) => index?.name === 'slug' && index.key > 'slug k00020')
  await using(from, options, async (db) => {
    await rejectsWith(db.index('slug').count(), 'CORRUPT')
    expect((await db.verify()).problems.map(({ index, bounds }) => [index, bounds])).toEqual([
      [undefined, undefined],
      ['slug', undefined],
    ])
  })
  const to = memoryStorage()
  await repair(from, to)
  expect(await using(to, options, (db) => db.index('slug').count())).toBe(50)

  damage(({ internal }) => internal)
  await rejectsWith(using(from, options), 'CORRUPT')
  const { problems } = await using(from, { ...options, readOnly: true }, (db) => db.verify())
  expect(problems[0].message).toContain('version')
})

test.each([
  ['gives other keys', (row) => [row.status]],
  ['gives fewer keys', () => []],
  ['gives more keys', (row) => [row.slug, 1]],
  ['throws', (row) => row.no.field],
])('verify finds a function that now %s, without a new version', async (_, keys) => {
  const storage = memoryStorage()
  await using(storage, collection({ indexes: { word: { keys: (row) => [row.slug], version: 1 } } }), (db) =>
    db.batch(ROWS),
  )
  const db = await openIndexed({ word: { keys, version: 1 } }, {}, storage)
  const { ok, problems } = await db.verify()
  expect([ok, problems]).toEqual([
    false,
    [{ file: '', keyspace: '', index: 'word', message: expect.stringMatching(/rows "\w", "\w". Raise/) }],
  ])
})

test('stats shows the size of each index, in memory and in tables', async () => {
  const db = await openIndexed(INDEXES, { compression: 'none' })
  const sizes = async () => (await db.stats()).indexes.map(({ bytes }) => bytes)
  expect(await sizes()).toEqual([0, 0, 0])
  await db.batch(puts(numbered(4000), issue))
  for (const step of ['settle', 'compact']) {
    await db[step]()
    const [status, slug, label] = await sizes()
    expect([status > 40_000, slug > 40_000, status + slug < (await db.stats()).storedBytes, label]).toEqual([
      true,
      true,
      true,
      0,
    ])
  }
})

test('dropKeyspace takes the indexes with it', async () => {
  const storage = memoryStorage()
  await using(storage, { keyspaces: { issues: collection({ indexes: INDEXES }) } }, (db) =>
    db.keyspace('issues').batch(ROWS),
  )
  const db = await openForTest({}, storage)
  await db.dropKeyspace('issues')
  await db.compact()
  const { indexes, levels } = await db.stats()
  expect([indexes, levels.flatMap(({ tables }) => tables.map(({ entries }) => entries))]).toEqual([[], [1]])
})

test('an import into a collection is indexed', async () => {
  const [source, target] = [await openForTest(), await openIndexed()]
  await source.batch(ROWS)
  for await (const table of exportSst(source)) expect(await importSst(table, target)).toMatchObject({ puts: 2 })
  expect(await keysOf(target, 'slug')).toEqual(['b', 'a'])
})

test('openAsStored reads every index and writes no indexed row, and the inspector decodes the entries', async () => {
  const storage = memoryStorage()
  const indexes = { slug: INDEXES.slug, pair: { key: (row) => [row.slug, true], version: 3 } }
  await using(storage, collection({ indexes }), (db) => db.batch(ROWS.slice(1)).then(() => db.compact()))
  const db = await openAsStored(storage)
  expect(await keysOf(db, 'pair', { prefix: ['y'] })).toEqual(['b'])
  expect((await db.verify()).problems).toEqual([])
  await rejectsWith(db.put('c', issue('c')), 'OUTDATED')
  const inspector = inspect(db)
  expect(await inspector.indexes()).toEqual([
    { keyspace: '', name: 'slug', state: 'ready', fields: 'slug', many: false, unique: true },
    { keyspace: '', name: 'pair', state: 'ready', version: 3, many: false, unique: false },
  ])
  const { entries } = await inspector.block((await inspector.tree()).levels.at(-1)[0].id, 0)
  expect(entries.map(({ key, error }) => [key.internal, key.key, key.index, error])).toEqual([
    [undefined, 'b', undefined, undefined],
    ['catalog', undefined, undefined, undefined],
    ['key list', 'b', undefined, undefined],
    ['index entry', undefined, { name: 'slug', key: 'y' }, undefined],
    ['index entry', 'b', { name: 'pair', key: ['y', true] }, undefined],
  ])
  await db.close()
})

describe('the command', () => {
  useCommand()

  test('shows and scans indexes, dumps the version without them, and cannot write to their rows', async () => {
    const { ok, run, path } = workplace()
    await using(path('db'), OPTIONS, (db) => db.batch(ROWS))
    const [stats, keys, rows] = await Promise.all([
      ok('stats', 'db'),
      ok('scan', 'db', '--index', 'slug', '--keys'),
      ok('scan', 'db', '--index', 'status', '--prefix', '["open",0]', '--limit', '1'),
      ok('dump', 'db', 'dump'),
    ])
    expect(stats).toMatch(/^version +2$.*^slug +\(default\) +slug, unique +ready +\d+ B\nlabel +\S+ +each of labels/ms)
    expect([keys, rows]).toEqual(['b\na\n', `a\t${JSON.stringify(ROWS[0].value)}\n`])
    expect(readFileSync(path('dump'), 'utf8').split('\n')).toHaveLength(5)

    await using(path('older'), { version: 1 })
    const [indexed, older] = await Promise.all([
      run('load', 'db', 'dump'),
      run('load', 'older', 'dump'),
      ok('load', 'copy', 'dump'),
    ])
    expect(indexed).toMatchObject(failed(3, /indexes/))
    expect(older).toMatchObject(failed(3, /dump is of version 2/))
    const upgrade = () => expect.unreachable()
    expect(await using(path('copy'), { ...OPTIONS, upgrade }, (db) => keysOf(db, 'slug'))).toEqual(['b', 'a'])
  })
})
