import { expect, test, vi } from 'vitest'
import { openAsStored } from '../../src/addons/inspect/index.ts'
import { counter, memoryStorage, open } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { openForTest, puts, rejectsWith } from '../support/api.js'
import { INDEXES, issue, keysOf, using } from './support.js'

test('upgrade runs once for each rise, and is told where from', async () => {
  const froms = []
  const upgrade = (_, from) => froms.push(from)
  const [fresh, old] = [memoryStorage(), memoryStorage()]
  for (const version of [1, 1, 3]) await using(fresh, { version, upgrade })
  for (const version of [undefined, 0, 2]) await using(old, { version, upgrade })
  expect(froms).toEqual([undefined, 1, 0])
  expect((await using(fresh, { version: 3 }, (db) => db.stats())).version).toBe(3)
})

test('an upgrade that throws changes nothing, and a new database stays new', async () => {
  const storage = memoryStorage()
  const error = new Error('mine')
  const failing = async (tx) => {
    await tx.put('half', 1)
    throw error
  }
  await expect(open(storage, { version: 1, upgrade: failing })).rejects.toBe(error)
  const upgrade = (tx, from) => void tx.put('from', String(from))
  await using(storage, { version: 1, upgrade })
  await expect(open(storage, { version: 2, upgrade: failing })).rejects.toBe(error)
  expect(await using(storage, { version: 1 }, (db) => db.entries().toArray())).toEqual([['from', 'undefined']])
})

test('a database that was used after its first upgrade failed is no longer new', async () => {
  const storage = memoryStorage()
  await expect(open(storage, { version: 1, upgrade: () => JSON.parse('{') })).rejects.toThrow(SyntaxError)
  await using(storage, {}, (db) => db.put('a', 1))
  const upgrade = vi.fn()
  await using(storage, { version: 1, upgrade })
  expect(upgrade.mock.calls.map(([, from]) => from)).toEqual([0])
})

test('a lower version is refused before anything changes, and openAsStored takes the stored one', async () => {
  const storage = memoryStorage()
  await using(storage, { version: 2 })
  for (const options of [{}, { version: 1, keyspaces: { gone: {} } }, { version: 1, readOnly: true }]) {
    await rejectsWith(open(storage, options), 'OUTDATED', 'Reload')
  }
  const db = await openAsStored(storage)
  await db.put('a', 1)
  expect(await db.stats()).toMatchObject({ version: 2, keyspaces: [] })
  await db.close()
  for (const options of [{ version: -1 }, { version: 1.5 }, { version: '3' }, { version: 3, upgrade: {} }]) {
    await rejectsWith(open(storage, options), 'INVALID_ARGUMENT')
  }
})

test('a readOnly open never upgrades, builds or drops', async () => {
  const storage = memoryStorage()
  await using(storage, collection({ indexes: INDEXES }), (db) => db.put('a', issue('a')))
  const upgrade = vi.fn()
  const options = { ...collection({ indexes: { slug: INDEXES.slug, more: 'updated' } }), version: 1, upgrade }
  const db = await openForTest({ ...options, readOnly: true }, storage)
  expect(await keysOf(db, 'slug')).toEqual(['a'])
  await rejectsWith(db.index('more').count(), 'OUTDATED', 'readOnly')
  const { version, indexes } = await db.stats()
  expect([version, indexes.map(({ name }) => name), upgrade.mock.calls]).toEqual([0, Object.keys(INDEXES), []])
})

test('an upgrade works on rows alone, and the indexes of what it wrote are built again', async () => {
  const storage = memoryStorage()
  const untouchedKey = vi.fn((row) => row.slug)
  const refusing = { '~standard': { validate: () => ({ issues: [{ message: 'no' }] }) } }
  const keyspacesWith = (schema) => ({
    issues: collection({ schema, indexes: INDEXES }),
    untouched: collection({ indexes: { slug: { key: untouchedKey, version: 1 } } }),
    hits: { mergeOperator: counter },
  })
  await using(storage, { keyspaces: keyspacesWith() }, async (db) => {
    for (const name of ['issues', 'untouched']) await db.keyspace(name).batch(puts(['a', 'b', 'c'], issue))
  })
  untouchedKey.mockClear()
  let kept
  async function upgrade(tx) {
    kept = tx.keyspace('issues')
    expect(() => kept.index('slug')).toThrow(/upgrade/)
    await kept.put('a', issue('z'))
    await kept.put('file', issue('f', { file: new Blob(['text']) }))
    await tx.keyspace('hits').merge('n', 1)
    void kept.update('b', () => undefined)
  }
  const db = await openForTest({ keyspaces: keyspacesWith(refusing), version: 1, upgrade }, storage)
  expect(await keysOf(db.keyspace('issues'), 'slug')).toEqual(['c', 'file', 'a'])
  expect(untouchedKey).not.toHaveBeenCalled()
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
  await rejectsWith(kept.put('late', issue('late')), 'CLOSED')
})

test('an index that is no longer declared stops writes, until a higher version drops it', async () => {
  const storage = memoryStorage()
  const optionsFor = (issues, version) => ({ keyspaces: { issues }, version })
  await using(storage, optionsFor(collection({ indexes: INDEXES })), (db) => db.keyspace('issues').put('a', issue('a')))
  const fewer = collection({ indexes: { slug: INDEXES.slug } })
  for (const declared of [fewer, collection({}), {}]) {
    await using(storage, optionsFor(declared), async (db) => {
      const issues = db.keyspace('issues')
      const writes = [issues.put('b', issue('b')), issues.delete('a'), issues.clear(), issues.update('a', (row) => row)]
      writes.push(
        db.transaction((tx) => tx.keyspace('issues').delete('a')),
        db.batch([{ type: 'delete', key: 'a', keyspace: 'issues' }]),
      )
      await Promise.all([
        ...writes.map((write) => rejectsWith(write, 'OUTDATED', 'raise the version')),
        db.put('free', 1),
      ])
      expect(await issues.keys().toArray()).toEqual(['a'])
    })
  }
  const namesAfter = (options) =>
    using(storage, options, async (db) => {
      await db.keyspace('issues').put('b', issue('b'))
      expect((await db.verify()).problems).toEqual([])
      await db.compact()
      const { indexes, levels } = await db.stats()
      return [indexes.map(({ name }) => name), levels.flatMap(({ tables }) => tables)[0].entries]
    })
  // Three rows and the catalog, and for each issue a key list and an entry.
  expect(await namesAfter(optionsFor(fewer, 1))).toEqual([['slug'], 8])
  await using(storage, { version: 2 }, async (db) => expect((await db.stats()).indexes).toHaveLength(1))
  expect(await namesAfter(optionsFor({}, 3))).toEqual([[], 4])
})
