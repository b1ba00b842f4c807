import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { internalsOf } from '../../../src/api/internals.ts'
import { counter } from '../../../src/index.ts'
import { collection, live } from '../../../src/query/index.ts'
import { fussyCodec, numbered, openForTest, puts, rejectsWith, TINY, throwsWith } from '../../support/api.js'
import { countCalls } from '../../support/work.js'
import { aWhile, follow, until } from './support.js'

const BY_STATUS = collection({ indexes: { status: 'status' } })

async function openWith(keys, options, valueFor) {
  const db = await openForTest(options)
  await db.batch(puts(keys, valueFor))
  return db
}

async function firstOf(cursor, count) {
  const items = []
  for await (const item of cursor) if (items.push(item) === count) break
  return items
}

/** A promise that the test resolves. */
function makeGate() {
  const gate = {}
  gate.passed = new Promise((resolve) => (gate.open = resolve))
  return gate
}

describe('runs again for a write to what it read, and for no other', () => {
  const afterSeek = async (cursor, key) => {
    const first = await cursor.nextBatch(1)
    cursor.seek(key)
    return [first, await cursor.nextBatch(1)]
  }
  test.each([
    ['get', (read) => read.get('c'), 'c', 'b d'],
    ['getSync', (read) => read.getSync('b'), 'b', 'bb'],
    ['getMany', (read) => read.getMany(['b', 'e']), 'b e', 'c d'],
    ['has and expiresAt', (read) => Promise.all([read.has('a'), read.expiresAt('d')]), 'a d', 'b'],
    ['count', (read) => read.count({ gt: 'b', lt: 'e' }), 'bb d', 'b e'],
    ['an empty range', (read) => read.keys({ prefix: 'x' }).toArray(), 'x1', 'y'],
    ['a limit', (read) => read.values({ limit: 2 }).toArray(), 'a d', 'dd z'],
    ['a limit in reverse', (read) => read.values({ limit: 2, reverse: true }).toArray(), 'z j', 'ii a'],
    ['a limit that the range just fills', (read) => read.keys({ gte: 'j', limit: 2 }).toArray(), 'k', 'm'],
    ['a limit that it does not', (read) => read.keys({ gte: 'j', limit: 3 }).toArray(), 'z', 'i'],
    ['a loop that is left', (read) => firstOf(read.entries(), 3), 'f', 'ff h l'],
    ['a loop in reverse', (read) => firstOf(read.entries({ reverse: true }), 3), 'h', 'g f'],
    ['seek', (read) => afterSeek(read.values(), 'g'), 'b h g', 'c f i'],
    ['seek in reverse', (read) => afterSeek(read.values({ reverse: true }), 'e'), 'l d e', 'k f c'],
    ['a page, and the row after it', (read) => read.page({ limit: 2 }), 'b f', 'g h'],
  ])('%s', async (_, query, inside, outside) => {
    for (const key of inside.split(' ')) {
      const db = await openWith([...'bdfhjl'])
      const seen = await follow(db, query)
      for (const other of outside.split(' ')) await db.put(other, 'new')
      await aWhile()
      expect(seen.runs).toBe(1)
      await db.put(key, 'new')
      await until(() => seen.runs).toBe(2)
      await seen.last().toEqual(await query(db))
    }
  })

  test('a merge, a clear and a transaction, in a named keyspace', async () => {
    const db = await openForTest({ keyspaces: { hits: { mergeOperator: counter } } })
    const hits = db.keyspace('hits')
    const seen = await follow(db, (read) => read.keyspace('hits').entries().toArray())
    await hits.merge('a', 2)
    await seen.last().toEqual([['a', 2]])
    await db.transaction((tx) => tx.keyspace('hits').merge('a', 3))
    await seen.last().toEqual([['a', 5]])
    await db.put('a', 1)
    await hits.clear()
    await seen.last().toEqual([])
    expect(seen.runs).toBe(4)
  })

  test('the entries and the rows of an index', async () => {
    const db = await openWith([...'abcde'], BY_STATUS, (key) => ({ status: key < 'e' ? 'open' : 'closed' }))
    const rows = await follow(db, (read) => firstOf(read.index('status').values({ equals: 'open' }), 2))
    const count = await follow(db, (read) => read.index('status').count({ equals: 'open' }))
    await db.put('c', { status: 'open', note: 1 })
    await db.delete('e')
    await aWhile()
    expect([rows.runs, count.runs]).toEqual([1, 1])
    await db.put('b', { status: 'open', note: 2 })
    await rows.last().toEqual([{ status: 'open' }, { status: 'open', note: 2 }])
    await db.clear({ lt: 'c' })
    await rows.last().toEqual([{ status: 'open', note: 1 }, { status: 'open' }])
    await count.last().toBe(2)
  })
})

test('gives a loop the entries that a plain cursor gives, with large and merged values', async () => {
  const db = await openWith(numbered(3000), { ...TINY, memtableBytes: 2 ** 20, valueLogThreshold: 64 }, (key) =>
    key.endsWith('7') ? key.repeat(20) : key,
  )
  await db.flush()
  const seen = await follow(db, (read) => firstOf(read.entries(), Infinity))
  expect(seen.values).toEqual([await db.entries().toArray()])
})

test('reads one state across its awaits, and then catches up with a write that came meanwhile', async () => {
  const db = await openWith(['a', 'b'], {}, () => 1)
  const gate = makeGate()
  const following = follow(db, async (read) => [await read.get('a'), await gate.passed, await read.get('b')])
  await aWhile()
  await db.batch(puts(['a', 'b'], () => 2))
  gate.open(0)
  const seen = await following
  await until(() => seen.values.join(' ')).toBe('1,0,1 2,0,2')
})

test('gives only results that differ, and keeps the rows that do not', async () => {
  const db = await openWith(['b', 'c'], {}, (key) => ({ key, file: new File([key], 'name', { lastModified: 1 }) }))
  const seen = await follow(db, (read) => read.page({ limit: 9 }))
  await db.put('b', await db.get('b'))
  await until(() => seen.runs).toBe(2)
  await db.batch(puts(['a', 'c'], (key) => ({ key })))
  await until(() => seen.values.at(-1).entries.length).toBe(3)
  const [before, after] = seen.values
  expect(seen.values).toHaveLength(2)
  expect(after.entries[1][1]).toBe(before.entries[0][1])
  expect(after.entries[2]).toEqual(['c', { key: 'c' }])
})

test('makes few runs of a burst, and ends on the current result', async () => {
  const db = await openForTest()
  const seen = await follow(db, (read) => read.get('n'))
  const startedAtMs = performance.now()
  for (let n = 1; n <= 1000; n++) await db.put('n', n).then(() => new Promise(setImmediate))
  await seen.last().toBe(1000)
  // Runs are at least 10 ms apart, however slow the machine is. A timer may fire a little early.
  expect(seen.runs).toBeLessThan(3 + (performance.now() - startedAtMs) / 8)
})

test('1,000 queries add few calls to a write that concerns none of them', async () => {
  const db = await openForTest()
  const write = () => countCalls(() => Promise.all(numbered(200).map((key) => db.put(`${key}/other`, 1))))
  const none = await write()
  let resultCount = 0
  for (const prefix of numbered(1000)) {
    onTestFinished(live(db, (read) => read.count({ prefix: `${prefix}/own` })).subscribe(() => resultCount++))
  }
  await until(() => resultCount).toBe(1000)
  expect(await write()).toBeLessThan(2 * none)
})

describe('runs again when what it read expires', () => {
  test.each([
    ['a key', (read) => read.has('a'), false],
    ['a range', (read) => read.keys().toArray(), ['b']],
    ['an index', (read) => read.index('status').count(), 1],
  ])('%s', async (_, query, expected) => {
    let nowMs = 0
    const db = await openForTest({ ...BY_STATUS, now: () => nowMs })
    await db.put('a', { status: 'open' }, { ttl: 5 })
    await db.put('b', { status: 'open' }, { ttl: 2 ** 40 })
    await db.flush()
    const seen = await follow(db, query)
    await aWhile()
    expect(seen.runs).toBe(1)
    nowMs = 5
    await seen.last().toEqual(expected)
  })

  test('one after another, also while it runs, and after the clock has jumped', async () => {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs })
    await db.put('soon', 1, { ttl: 5 })
    await db.put('tomorrow', 1, { ttl: 86_400_000 })
    const seen = await follow(db, (read) => {
      nowMs = Math.max(nowMs, 5)
      return read.count()
    })
    await until(() => seen.values).toEqual([2, 1])
    nowMs = 86_400_000
    await seen.last().toBe(0)
    expect(seen.runs).toBe(3)
  })
})

describe('after an error', () => {
  test('it recovers with the next change, even to the result that it had before', async () => {
    const db = await openWith(['a', 'b'], { valueEncoding: fussyCodec })
    const seen = await follow(db, (read) => read.values().toArray())
    await db.put('b', 'bad')
    await until(() => seen.errors.map(({ code }) => code)).toEqual(['VARVE_DECODE_FAILED'])
    await db.put('b', 'b')
    await until(() => seen.values.join(' ')).toBe('a,b a,b')
  })

  test('that came before any read, any write makes it try again', async () => {
    const db = await openForTest()
    let isReady = false
    const seen = await follow(db, (read) => (isReady ? read.count() : Promise.reject('not ready')))
    isReady = true
    await db.put('a', 1)
    await seen.last().toBe(1)
    expect(seen.errors).toEqual(['not ready'])
  })

  test('that nobody handles, or that a subscriber throws, the database reports it', async () => {
    const db = await openForTest()
    const causes = []
    db.on('error', (error) => causes.push(error.cause))
    const fail = (cause) => () => Promise.reject(cause)
    onTestFinished(live(db, fail('query')).subscribe(() => {}))
    const seen = await follow(db, (read) => read.count())
    onTestFinished(seen.live.subscribe(fail('subscriber')))
    await until(() => causes).toEqual(['query', 'subscriber'])
    await db.put('a', 1)
    await seen.last().toBe(1)
  })
})

test('subscribers share its runs, and each call of subscribe is one of its own', async () => {
  const db = await openForTest()
  const seen = await follow(db, (read) => read.count())
  const late = vi.fn()
  const [stop, stopTwin] = [seen.live.subscribe(late), seen.live.subscribe(late)]
  seen.live.subscribe(late)()
  await until(() => late.mock.calls).toEqual([[0], [0]])
  stop()
  stop()
  await db.put('a', 1)
  await until(() => late.mock.calls).toEqual([[0], [0], [1]])
  expect(seen.runs).toBe(2)
  stopTwin()
})

test('without a subscriber it holds no snapshot and no watcher, even if a run never ends', async () => {
  const db = await openForTest()
  const { store } = internalsOf(db)
  const [snapshot, watch] = [store.snapshot.bind(store), store.watch.bind(store)]
  const held = new Set()
  const hold = (release) => {
    held.add(release)
    return () => held.delete(release) && release()
  }
  store.watch = (...args) => hold(watch(...args))
  store.snapshot = (...args) => {
    const made = snapshot(...args)
    return Object.assign(made, { release: hold(made.release) })
  }
  let reader
  const seen = await follow(db, async (read) => {
    reader = read
    return (await read.get('hang')) ? new Promise(() => {}) : 'done'
  })
  expect(held.size).toBe(1)
  await rejectsWith(reader.get('a'), 'CLOSED', 'live query')
  await db.put('hang', true)
  await until(() => seen.runs).toBe(2)
  seen.stop()
  expect(held.size).toBe(0)

  await db.delete('hang')
  await aWhile()
  expect(seen.runs).toBe(2)
  const again = await new Promise((resolve) => {
    const stop = seen.live.subscribe((value) => resolve([value, stop()]))
  })
  expect([again[0], held.size]).toEqual(['done', 0])
})

test('ends quietly with its database', async () => {
  const db = await openForTest()
  const gate = makeGate()
  const seen = await follow(db, async (read) => (await read.get('a')) && gate.passed.then(() => read.get('b')))
  await db.put('a', 1)
  await until(() => seen.runs).toBe(2)
  await db.close()
  gate.open()
  await aWhile()
  expect(seen).toMatchObject({ values: [undefined], errors: [] })
  throwsWith(() => seen.live.subscribe(() => {}), 'CLOSED')
})

test('refuses wrong arguments, and has no way to write', async () => {
  const db = await openForTest()
  throwsWith(() => live({}, () => {}), 'INVALID_ARGUMENT', 'open()')
  throwsWith(() => live(db), 'INVALID_ARGUMENT', 'query')
  throwsWith(() => live(db, () => {}).subscribe({ next() {} }), 'INVALID_ARGUMENT', 'onValue')
  throwsWith(() => live(db, () => {}).subscribe(() => {}, 1), 'INVALID_ARGUMENT', 'onError')
  expect((await follow(db, (read) => 'put' in read)).values).toEqual([false])
})
