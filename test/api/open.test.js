import { existsSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { append, associative, counter, destroy, max, memoryStorage, open } from '../../src/index.ts'
import { LOCATIONS, numbered, openForTest, puts, rejectsWith, TINY, throwsWith } from '../support/api.js'
import { tempDirectory } from '../support/temp.js'

test.each([
  [{ cachebytes: 1 }, 'Did you mean "cacheBytes"?'],
  [{ durabilty: 'strict' }, 'Did you mean "durability"?'],
  [{ colour: 1 }, 'Unknown option "colour"'],
  [{ keyspaces: { a: { valueEncodng: 'json' } } }, 'Did you mean "valueEncoding"?'],
  [{ keyspaces: { a: { durability: 'strict' } } }, 'keyspaces["a"]'],
  [{ keyspaces: { a: { keyEncoding: 'json' } } }, 'keyspaces["a"].keyEncoding'],
  [{ keyspaces: { '': {} } }, 'keyspace name'],
  [{ keyspaces: { '\ud800': {} } }, 'keyspace name'],
  [{ keyspaces: ['a'] }, 'keyspaces'],
  [{ valueEncoding: 'binary' }, 'valueEncoding'],
  [{ mergeOperator: 'counter' }, 'mergeOperator'],
  [{ mergeOperator: counter, valueEncoding: 'utf8' }, 'valueEncoding'],
  [{ durability: 'sync' }, 'durability'],
  [{ compaction: 'universal' }, 'compaction'],
  [{ compression: true }, 'compression'],
  [{ readOnly: 'false' }, 'readOnly'],
  [{ createIfMissing: null }, 'createIfMissing'],
  [{ workers: -1 }, 'workers'],
  [{ memtableBytes: 255 }, 'memtableBytes'],
  [{ tableBytes: '4096' }, 'tableBytes'],
  [{ baseLevelBytes: Number.NaN }, 'baseLevelBytes'],
  [{ blockBytes: 64.5 }, 'blockBytes'],
  [{ cacheBytes: Infinity }, 'cacheBytes'],
  [{ valueLogThreshold: 0 }, 'valueLogThreshold'],
  [{ now: 5 }, 'now'],
  [{ now: () => new Date() }, 'now()'],
  [null, 'options'],
  ['strict', 'options'],
])('refuses the options %j by name, and creates nothing', async (options, text) => {
  const path = join(tempDirectory(), 'db')
  await rejectsWith(open(path, options), 'INVALID_ARGUMENT', text)
  expect(existsSync(path)).toBe(false)
})

test.each([[undefined], [''], ['a\0b'], [7], [{}]])('refuses the location %j', async (location) => {
  await rejectsWith(open(location), 'INVALID_ARGUMENT', 'location')
  await rejectsWith(destroy(location), 'INVALID_ARGUMENT', 'location')
})

test('works with the smallest sizes, and takes an undefined option as absent', async () => {
  const smallest = { memtableBytes: 256, tableBytes: 256, baseLevelBytes: 256, blockBytes: 32, cacheBytes: 0 }
  for (const valueLogThreshold of [1, Infinity]) {
    const db = await openForTest({ ...smallest, valueLogThreshold, compression: undefined })
    for (const key of numbered(100)) await db.put(key, key)
    await db.settle()
    expect(await db.values().toArray()).toEqual(numbered(100))
    expect(await db.getMany(numbered(100))).toEqual(numbered(100))
  }
})

describe.each(LOCATIONS)('on %s', (_, newLocation) => {
  test('honours createIfMissing and errorIfExists', async () => {
    const location = newLocation()
    await rejectsWith(open(location, { createIfMissing: false }), 'NOT_FOUND')
    await rejectsWith(open(location, { readOnly: true }), 'NOT_FOUND')
    await (await open(location, { errorIfExists: true })).close()
    await rejectsWith(open(location, { errorIfExists: true }), 'EXISTS')
    await (await open(location, { createIfMissing: false })).close()
  })

  test('locks out a second opener, and is free after every close and every failed open', async () => {
    const location = newLocation()
    const db = await openForTest({}, location)
    await rejectsWith(open(location), 'LOCKED')
    await rejectsWith(destroy(location), 'LOCKED')
    await db.close()
    for (let round = 1; round <= 20; round++) {
      await rejectsWith(open(location, { valueEncoding: 'json' }), 'ENCODING_MISMATCH')
      const again = await open(location)
      expect(await again.update('rounds', (count = 0) => count + 1)).toBe(round)
      await again.close()
    }
  })

  test('refuses a missing or different operator, and takes one that replaces it', async () => {
    const location = newLocation()
    await (await open(location)).close()
    const db = await openForTest({ mergeOperator: counter }, location)
    await db.merge('n', 2)
    await db.close()
    await rejectsWith(open(location), 'OPERATOR_MISMATCH')
    await rejectsWith(open(location, { mergeOperator: max }), 'OPERATOR_MISMATCH')
    const sum = { ...associative('sum', (total = 0, n) => total + n), replaces: [counter.name] }
    const again = await openForTest({ mergeOperator: sum }, location)
    await again.merge('n', 3)
    expect(await again.get('n')).toBe(5)
  })

  test('keeps an undeclared keyspace through a compaction, until it is dropped', async () => {
    const location = newLocation()
    const options = { keyspaces: { log: { mergeOperator: append } } }
    let db = await openForTest(options, location)
    await db.keyspace('log').merge('k', 'a')
    await db.keyspace('log').merge('k', 'b')
    await rejectsWith(db.dropKeyspace('log'), 'INVALID_ARGUMENT', 'in use')
    await rejectsWith(db.dropKeyspace(''), 'INVALID_ARGUMENT')
    await db.close()

    db = await openForTest({}, location)
    throwsWith(() => db.keyspace('log'), 'INVALID_ARGUMENT', '"log"')
    await db.clear()
    await db.compact()
    expect((await db.stats()).keyspaces).toEqual(['log'])
    await db.close()

    db = await openForTest(options, location)
    expect(await db.keyspace('log').get('k')).toBe('ab')
    await db.close()

    db = await openForTest({}, location)
    await db.dropKeyspace('log')
    expect((await db.stats()).keyspaces).toEqual([])
    await db.close()
    expect(await (await openForTest(options, location)).keyspace('log').get('k')).toBeUndefined()
  })

  test('reads, and refuses every write, when read-only', async () => {
    const location = newLocation()
    const writer = await openForTest({ mergeOperator: counter }, location)
    await writer.put('a', 1)
    await writer.close()
    const db = await openForTest({ mergeOperator: counter, readOnly: true }, location)
    const writes = [
      () => db.put('a', 2),
      () => db.merge('a', 2),
      () => db.delete('a'),
      () => db.clear(),
      () => db.batch(puts(['a'])),
      () => db.update('a', () => 2),
      () => db.transaction((tx) => tx.put('a', 2)),
      () => db.compact(),
    ]
    for (const write of writes) await rejectsWith(write(), 'READ_ONLY')
    expect(await db.transaction((tx) => tx.get('a'))).toBe(1)
  })

  test('close finishes accepted writes, and destroy removes them', async () => {
    const location = newLocation()
    const db = await openForTest({ ...TINY, durability: 'buffered' }, location)
    const writes = numbered(300).map((key) => db.put(key, key))
    await Promise.all([db.close(), db.close(), ...writes])
    const again = await openForTest({}, location)
    expect(await again.keys().toArray()).toEqual(numbered(300))
    await again.close()
    await destroy(location)
    await rejectsWith(open(location, { createIfMissing: false }), 'NOT_FOUND')
  })

  test('an empty database can be flushed, compacted, collected and scanned', async () => {
    const db = await openForTest({}, newLocation())
    await db.flush()
    await db.compact()
    await db.compact({ gt: 'b', lt: 'a' })
    await db.collectGarbage()
    await db.settle()
    expect(await db.entries().toArray()).toEqual([])
    expect(await db.entries({ reverse: true }).toArray()).toEqual([])
    expect((await db.stats()).levels.flatMap((level) => level.tables)).toEqual([])
  })
})

test("destroy leaves other people's files", async () => {
  const path = tempDirectory()
  await (await open(path)).close()
  writeFileSync(join(path, 'notes.txt'), 'mine')
  await destroy(path)
  expect(readdirSync(path)).toEqual(['notes.txt'])
})

test('every call is refused after close', async () => {
  const db = await open(memoryStorage(), { mergeOperator: counter, keyspaces: { other: {} } })
  await db.batch(puts(['a', 'b', 'c']))
  const other = db.keyspace('other')
  const snapshot = db.snapshot()
  const cursor = db.keys()
  await cursor.nextBatch(1)
  await db.close()

  const calls = {
    get: ['a'],
    getMany: [[]],
    has: ['a'],
    expiresAt: ['a'],
    put: ['a', 1],
    merge: ['a', 1],
    delete: ['a'],
  }
  Object.assign(calls, { clear: [], batch: [[]], update: ['a', () => 1], transaction: [() => 1], dropKeyspace: ['x'] })
  Object.assign(calls, { flush: [], compact: [], collectGarbage: [], settle: [], stats: [] })
  for (const [name, parameters] of Object.entries(calls)) await rejectsWith(db[name](...parameters), 'CLOSED')
  for (const name of ['entries', 'keys', 'values', 'snapshot']) throwsWith(() => db[name](), 'CLOSED')
  throwsWith(() => db.getSync('a'), 'CLOSED')
  throwsWith(() => db.watch({}, () => {}), 'CLOSED')
  throwsWith(() => db.on('job', () => {}), 'CLOSED')
  await rejectsWith(other.get('a'), 'CLOSED')
  await rejectsWith(cursor.nextBatch(1), 'CLOSED')
  await cursor.close()
  snapshot.close()
})

test('a database, a snapshot and a cursor can be disposed of', async () => {
  const db = await openForTest()
  const snapshot = db.snapshot()
  const cursor = db.keys()
  await snapshot[Symbol.asyncDispose]()
  snapshot[Symbol.dispose]()
  await rejectsWith(db.get('a', { snapshot }), 'CLOSED', 'snapshot')
  await cursor[Symbol.asyncDispose]()
  await rejectsWith(cursor.toArray(), 'CLOSED', 'cursor')
  await db[Symbol.asyncDispose]()
  await rejectsWith(db.get('a'), 'CLOSED', 'database')
})

test('reports jobs until the listener is removed, and the progress of a compaction', async () => {
  const db = await openForTest({ compaction: 'manual' })
  const jobs = []
  const stop = db.on('job', ({ kind, phase }) => jobs.push(`${kind} ${phase}`))
  await db.batch(puts(numbered(100)))
  await db.flush()
  await db.settle()
  stop()
  await db.batch(puts(numbered(100)))
  const progress = []
  await db.compact(undefined, { onProgress: ({ done }) => progress.push(done) })
  expect(jobs).toEqual(['flush start', 'flush done'])
  expect(progress.length).toBeGreaterThan(0)

  await expect(db.compact({}, { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' })
  await rejectsWith(db.compact({}, { signal: true }), 'INVALID_ARGUMENT', 'signal')
  await rejectsWith(db.compact({}, { onProgress: 1 }), 'INVALID_ARGUMENT', 'onProgress')
  await rejectsWith(db.compact({ limit: 1 }), 'INVALID_ARGUMENT', 'limit')
  throwsWith(() => db.on('jobs', () => {}), 'INVALID_ARGUMENT', 'event')
  throwsWith(() => db.on('job'), 'INVALID_ARGUMENT', 'listener')
})
