import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  atAllStages,
  collect,
  fussyCodec,
  LOCATIONS,
  numbered,
  openForTest,
  puts,
  rejectsWith,
  TINY,
  throwsWith,
} from '../support/api.js'

const keysOf = (db, range) => db.keys(range).toArray()

function keysAfterSeek(db, range, target) {
  const cursor = db.keys(range)
  cursor.seek(target)
  return cursor.toArray()
}

describe.each(LOCATIONS)('on %s, at all stages', (_, newLocation) => {
  const holding = (keys, options, check) => atAllStages(newLocation(), options, (db) => db.batch(puts(keys)), check)

  test('a reverse scan starts at or before its bound', () =>
    holding([...'aceg'], {}, async (db) => {
      expect(await keysOf(db, { reverse: true, lte: 'd' })).toEqual([...'ca'])
      expect(await keysOf(db, { reverse: true, lte: 'z' })).toEqual([...'geca'])
      expect(await keysOf(db, { reverse: true, lt: 'a' })).toEqual([])
      expect(await keysAfterSeek(db, { reverse: true }, 'd')).toEqual([...'ca'])
      expect(await keysAfterSeek(db, { reverse: true }, 'e')).toEqual([...'eca'])
    }))

  test('the empty key and the empty value are kept, and the empty key is a bound', () =>
    atAllStages(
      newLocation(),
      { valueEncoding: 'utf8' },
      async (db) => {
        await db.batch(puts(['', 'a', 'b'], () => ''))
        await db.clear({ lt: '' })
        await db.clear({ gt: '', lt: 'b' })
      },
      async (db) => {
        expect(await db.get('')).toBe('')
        expect(await db.entries({ lte: '' }).toArray()).toEqual([['', '']])
        expect(await keysOf(db, { lt: '' })).toEqual([])
        expect(await keysOf(db, { gt: '' })).toEqual(['b'])
        expect(await keysOf(db, { gte: '', prefix: '' })).toEqual(['', 'b'])
      },
    ))

  test('a prefix holds every key that starts with it', () => {
    const keys = ['a', 'a\0', 'a\uffff', 'a😀']
    return holding(['`', ...keys, 'b'], {}, async (db) => {
      expect(await db.entries({ prefix: 'a' }).toArray()).toEqual(keys.map((key) => [key, key]))
      expect(await keysOf(db, { gt: 'a', lt: 'a\uffff' })).toEqual(['a\0'])
    })
  })

  test('a prefix of 0xff bytes ends with its keyspace', () => {
    const keys = [[254], [255], [255, 255], [255, 255, 0]].map((bytes) => Uint8Array.from(bytes))
    return atAllStages(
      newLocation(),
      { keyEncoding: 'bytes', keyspaces: { next: {} } },
      (db) => db.batch([...puts(keys), { type: 'put', key: '', value: 1, keyspace: 'next' }]),
      async (db) => expect(await keysOf(db, { prefix: keys[2] })).toEqual(keys.slice(2)),
    )
  })

  test("a tuple's prefix matches whole elements", () => {
    const keys = [-1, new Date(0), 'user', ['user'], ['user', 2], ['user', 10], ['users', 1]]
    return holding(keys.toReversed(), { keyEncoding: 'tuple' }, async (db) => {
      expect(await keysOf(db)).toEqual(keys)
      expect(await keysOf(db, { prefix: ['user'] })).toEqual(keys.slice(3, 6))
    })
  })

  test('long scans give the same by every way of reading, in ASCII and out of it', () => {
    const keys = [...numbered(1500), ...numbered(1500, 'é')]
    return holding(keys, { memtableBytes: 1 << 20, tableBytes: 8192 }, async (db) => {
      expect(await collect(db.entries())).toEqual(keys.map((key) => [key, key]))
      expect(await db.values({ reverse: true }).toArray()).toEqual(keys.toReversed())
      const cursor = db.keys({ limit: 2900 })
      for (let at = 0; at < 2900; at += 1300) {
        expect(await cursor.nextBatch(1300)).toEqual(keys.slice(at, Math.min(at + 1300, 2900)))
      }
      expect(await cursor.nextBatch(1)).toEqual([])
    })
  })
})

test('bounds, direction, limit and seek combine as filters do', async () => {
  const stored = ['', 'a', 'aa', 'ab', 'abb', 'b', 'ba', 'bb', 'c']
  const db = await openForTest(TINY)
  await db.batch(puts(stored))
  await db.flush()
  const key = fc.string({ unit: fc.constantFrom(...'abc'), maxLength: 2 })
  const fields = { gt: key, gte: key, lt: key, lte: key, prefix: key, reverse: fc.boolean(), limit: fc.nat(5) }
  const sparse = fc.tuple(fc.record(fields), fc.subarray(Object.keys(fields), { maxLength: 3 }))
  const ranges = sparse.map(([all, names]) => Object.fromEntries(names.map((name) => [name, all[name]])))
  const property = fc.asyncProperty(ranges, fc.option(key), async (range, target) => {
    const { gt, gte = '', lt = 'z', lte = 'z', prefix = '', reverse, limit } = range
    const expected = (reverse ? stored.toReversed() : stored)
      .filter((k) => (gt === undefined || k > gt) && k >= gte && k < lt && k <= lte && k.startsWith(prefix))
      .filter((k) => target === null || (reverse ? k <= target : k >= target))
    expect(await (target === null ? keysOf(db, range) : keysAfterSeek(db, range, target))).toEqual(
      expected.slice(0, limit),
    )
  })
  await fc.assert(property, { seed: 1, numRuns: 500 })
})

test('a cursor reads the state at the moment it was made', async () => {
  const db = await openForTest(TINY)
  await db.batch(puts(numbered(100)))
  const cursor = db.values()
  await db.clear()
  await db.put('k00001', 'later')
  await db.compact()
  expect(await cursor.toArray()).toEqual(numbered(100))
})

test('overlapping reads, seeks and the close are served in call order', async () => {
  const keys = numbered(100)
  const db = await openForTest({ ...TINY, cacheBytes: 0 })
  await db.batch(puts(keys))
  await db.flush()
  const cursor = db.keys()
  const iterator = cursor[Symbol.asyncIterator]()
  const calls = [iterator.next(), cursor.nextBatch(40), iterator.next()]
  cursor.seek(keys[5])
  calls.push(cursor.nextBatch(2), cursor.close())
  const item = (value) => ({ value, done: false })
  expect(await Promise.all(calls)).toEqual([
    item(keys[0]),
    keys.slice(1, 41),
    item(keys[41]),
    keys.slice(5, 7),
    undefined,
  ])
})

test('a cursor can seek back until it has reported its end, and its limit counts across seeks', async () => {
  const db = await openForTest()
  await db.batch(puts([...'abc']))
  const cursor = db.keys()
  expect(await cursor.nextBatch(10)).toEqual([...'abc'])
  cursor.seek('b')
  expect(await collect(cursor)).toEqual([...'bc'])
  expect(await cursor.nextBatch(10)).toEqual([])
  throwsWith(() => cursor.seek('a'), 'CLOSED')

  const limited = db.keys({ limit: 3 })
  await limited.nextBatch(2)
  limited.seek('a')
  expect(await limited.toArray()).toEqual(['a'])
})

test('an entry that cannot be decoded fails only when it is reached, and goes on failing', async () => {
  const db = await openForTest({ valueEncoding: fussyCodec })
  await db.batch(puts(['a', 'b', 'bad', 'c']))
  const seen = []
  const cursor = db.values()
  const loop = async () => {
    for await (const value of cursor) seen.push(value)
  }
  await rejectsWith(loop(), 'DECODE_FAILED')
  expect(seen).toEqual(['a', 'b'])
  await rejectsWith(cursor.nextBatch(1), 'DECODE_FAILED')
  await rejectsWith(db.values().toArray(), 'DECODE_FAILED')
  expect(await db.values({ limit: 2 }).toArray()).toEqual(['a', 'b'])
  expect(await keysOf(db)).toHaveLength(4)
})

test.each([
  [{ revers: true }, 'Did you mean "reverse"?'],
  [{ reverse: 1 }, 'reverse'],
  [{ limit: -1 }, 'limit'],
  [{ limit: 1.5 }, 'limit'],
  [{ gt: 1 }, 'utf8'],
  [{ snapshot: true }, 'snapshot'],
  ['user:', 'range options'],
])('the range %j is refused at once', async (range, text) => {
  const db = await openForTest()
  for (const part of ['entries', 'keys', 'values']) throwsWith(() => db[part](range), 'INVALID_ARGUMENT', text)
})

test('a bad batch size or seek target leaves the cursor usable', async () => {
  const db = await openForTest()
  await db.put('a', 1)
  const cursor = db.keys()
  for (const size of [undefined, 0, 1.5, '1']) await rejectsWith(cursor.nextBatch(size), 'INVALID_ARGUMENT')
  throwsWith(() => cursor.seek(1), 'INVALID_ARGUMENT')
  expect(await cursor.toArray()).toEqual(['a'])
})
