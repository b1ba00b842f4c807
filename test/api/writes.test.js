import { describe, expect, test } from 'vitest'
import { append, associative, counter } from '../../src/index.ts'
import {
  atAllStages,
  fussyCodec,
  LOCATIONS,
  numbered,
  openForTest,
  puts,
  rejectsWith,
  TINY,
  throwsWith,
} from '../support/api.js'

const MIB = 1024 * 1024
const BYTES = { keyEncoding: 'bytes', valueEncoding: 'bytes' }

describe.each(LOCATIONS)('on %s, at all stages', (_, newLocation) => {
  test('every read agrees on puts, overwrites and deletes', () =>
    atAllStages(
      newLocation(),
      {},
      async (db) => {
        await db.put('a', 'old', { durability: 'strict' })
        await db.put('a', { at: new Date(5), tags: new Set(['é']) }, { durability: 'buffered' })
        await db.put('b', null)
        await db.put('c', 1)
        await db.delete('c')
        await db.delete('never there')
      },
      async (db) => {
        const keys = ['a', 'c', 'b', 'z', 'b']
        const values = [{ at: new Date(5), tags: new Set(['é']) }, undefined, null, undefined, null]
        expect(await Promise.all(keys.map((key) => db.get(key)))).toEqual(values)
        expect(keys.map((key) => db.getSync(key))).toEqual(values)
        expect(await db.getMany(keys)).toEqual(values)
        expect(await Promise.all(keys.map((key) => db.has(key)))).toEqual([true, false, true, false, true])
      },
    ))

  test('keys and values keep their bytes around every length at which their storage changes', () => {
    const keys = [0, 126, 127, 128, 16_383, 65_535, 65_536].map((length) => 'k'.repeat(length))
    const lengths = [0, 127, 128, 4095, 4096, 4097, 16_376, 16_377, 16_383, 16_384, 65_535, 65_536, 2 * MIB + 1]
    const text = (length) => 'abcdefg'.repeat(length / 7 + 1).slice(0, length)
    return atAllStages(
      newLocation(),
      { valueEncoding: 'utf8' },
      async (db) => {
        await db.batch(puts(keys, (key) => `${key.length}`))
        for (const length of lengths) await db.put(`lasting ${length}`, text(length))
        await db.batch(lengths.map((length) => ({ type: 'put', key: `ttl ${length}`, value: text(length), ttl: 1e9 })))
      },
      async (db) => {
        expect(await db.entries({ lt: 'l' }).toArray()).toEqual(keys.map((key) => [key, `${key.length}`]))
        for (const length of lengths) {
          expect(await db.getMany([`lasting ${length}`, `ttl ${length}`])).toEqual([text(length), text(length)])
        }
      },
    )
  })

  test('keyspaces do not see each other, also where their ids take two bytes', () => {
    const names = numbered(130, 'space')
    return atAllStages(
      newLocation(),
      { keyspaces: Object.fromEntries(names.map((name) => [name, {}])) },
      async (db) => {
        await db.batch([
          ...puts(['k']),
          ...names.map((keyspace) => ({ type: 'put', key: 'k', value: keyspace, keyspace })),
        ])
        await db.keyspace(names[126]).clear()
        await db.keyspace(names[128]).batch([{ type: 'delete', key: 'k' }])
      },
      async (db) => {
        expect(await db.entries().toArray()).toEqual([['k', 'k']])
        for (const [i, name] of names.entries()) {
          expect(await db.keyspace(name).entries().toArray()).toEqual(i === 126 || i === 128 ? [] : [['k', name]])
        }
      },
    )
  })

  test('a cleared range stays gone, and what came after it stays', () =>
    atAllStages(
      newLocation(),
      {},
      async (db) => {
        await db.batch(puts([...numbered(200, 'a'), ...numbered(200, 'b')]))
        await db.flush()
        await db.clear({ prefix: 'b' })
        await db.clear({ gt: 'z', lt: 'a' })
        await db.put('b00007', 'later')
        await db.compact({ lt: 'b00100' })
      },
      async (db) => expect(await db.keys().toArray()).toEqual([...numbered(200, 'a'), 'b00007']),
    ))

  test('an empty batch and an empty clear change nothing, also in a log that is replayed', async () => {
    const location = newLocation()
    const db = await openForTest({}, location)
    await db.batch([], { durability: 'strict' })
    await Promise.all([db.put('a', 1), db.batch([]), db.clear({ lt: '' })])
    await db.clear({ gt: 'a', lt: 'a' })
    await db.put('b', 2)
    await db.close()
    expect(await (await openForTest({}, location)).values().toArray()).toEqual([1, 2])
  })

  test('operands merge in order onto a put, a delete, a clear and nothing', () =>
    atAllStages(
      newLocation(),
      { mergeOperator: associative('join', (text = '', more) => text + more) },
      async (db) => {
        await db.batch(puts(['cleared', 'deleted', 'put'], () => '0'))
        await db.flush()
        await db.delete('deleted')
        await db.clear({ lt: 'd' })
        for (const operand of 'abc')
          for (const key of ['cleared', 'deleted', 'new', 'put']) await db.merge(key, operand)
      },
      async (db) => {
        expect(await db.values().toArray()).toEqual(['abc', 'abc', 'abc', '0abc'])
        expect(await db.values({ reverse: true }).toArray()).toEqual(['0abc', 'abc', 'abc', 'abc'])
        expect(await db.get('put')).toBe('0abc')
      },
    ))

  test('an operator that fails costs only that key', () =>
    atAllStages(
      newLocation(),
      { mergeOperator: counter },
      async (db) => {
        await db.batch(puts(['a', 'b', 'healed'], (key) => (key === 'a' ? 1 : 'text')))
        for (const key of ['a', 'b', 'healed']) await db.merge(key, 1)
        await db.put('healed', 7)
      },
      async (db) => {
        await rejectsWith(db.get('b'), 'MERGE_FAILED')
        await rejectsWith(db.getMany(['a', 'b']), 'MERGE_FAILED')
        expect(await db.getMany(['a', 'healed'])).toEqual([2, 7])
        expect(await db.keys().toArray()).toEqual(['a', 'b', 'healed'])
        const cursor = db.values()
        expect(await cursor.nextBatch(10)).toEqual([2])
        await rejectsWith(cursor.nextBatch(10), 'MERGE_FAILED')
      },
    ))
})

describe('buffers', () => {
  test('one buffer can be reused without awaiting, and results belong to the caller', async () => {
    const db = await openForTest(BYTES)
    const buffer = Buffer.alloc(4)
    const entries = Array.from({ length: 10 }, (_, i) => [new Uint8Array(4).fill(i), new Uint8Array(4).fill(i)])
    await Promise.all(entries.map((_, i) => db.put(buffer.fill(i), buffer)))
    for (const [key] of entries) (await db.get(key)).fill(99)
    for await (const entry of db.entries()) for (const bytes of entry) bytes.fill(99)
    const earlier = await db.entries().toArray()
    await db.put(Uint8Array.of(255), new Uint8Array(24 * MIB))
    expect(earlier).toEqual(entries)
    expect(await db.entries({ limit: 10 }).toArray()).toEqual(entries)
  })

  test('a small view of a large buffer stores only its own bytes', async () => {
    const db = await openForTest(BYTES)
    const view = new Uint8Array(new ArrayBuffer(64 * MIB), 1000, 8).fill(7)
    await db.put(view, view)
    expect((await db.get(view)).buffer.byteLength).toBe(8)
    expect((await db.stats()).storedBytes).toBeLessThan(MIB)
  })

  test('a getter may use the database while its own value is being encoded', async () => {
    const db = await openForTest()
    await db.put('stored', 'x'.repeat(50))
    const inner = []
    const value = {
      before: 'text',
      get during() {
        inner.push(db.batch(puts(['inner'])))
        return db.getSync('stored')
      },
    }
    await db.batch([...puts(['first']), { type: 'put', key: 'outer', value }, ...puts(['last'])])
    await Promise.all(inner)
    const outer = { before: 'text', during: 'x'.repeat(50) }
    expect(await db.getMany(['first', 'inner', 'outer', 'last'])).toEqual(['first', 'inner', outer, 'last'])
  })
})

describe('refusals', () => {
  const batchWith = (operation) => (db) => db.batch([...puts(['good']), operation])

  test.each([
    ['a key of the wrong type', (db) => db.put(1, 1), 'utf8'],
    ['a read of such a key', (db) => db.get(undefined), 'utf8'],
    ['has of such a key', (db) => db.has(null), 'utf8'],
    ['a hole among keys', (db) => db.getMany(new Array(1)), 'utf8'],
    ['keys that are no array', (db) => db.getMany('abc'), 'array'],
    ['an undefined value', (db) => db.put('a', undefined), 'undefined'],
    ['a function as a value', (db) => db.put('a', { run() {} }), '.run'],
    ['a merge without an operator', (db) => db.merge('a', 1), 'mergeOperator'],
    ['an operand that the operator refuses', (db) => db.keyspace('counts').merge('a', 0.5), 'counter'],
    ['a misspelt write option', (db) => db.put('a', 1, { TTL: 5 }), 'Did you mean "ttl"?'],
    ['a misspelt read option', (db) => db.get('a', { snapshots: 1 }), 'Did you mean "snapshot"?'],
    ['a number for the options', (db) => db.put('a', 1, 5000), 'options'],
    ['an unknown durability', (db) => db.delete('a', { durability: 'sync' }), 'durability'],
    ['a ttl on a delete', (db) => db.delete('a', { ttl: 1 }), 'ttl'],
    ['a ttl on a whole batch', (db) => db.batch([], { ttl: 1 }), 'ttl'],
    ['a string for the bounds', (db) => db.clear('user:'), 'bounds'],
    ['an array for the bounds', (db) => db.clear([]), 'bounds'],
    ['a misspelt bound', (db) => db.clear({ prefx: 'a' }), 'Did you mean "prefix"?'],
    ['a limit on a clear', (db) => db.clear({ limit: 1 }), 'limit'],
    ['a null bound', (db) => db.clear({ prefix: null }), 'null'],
    ['an undefined prefix in a clear', (db) => db.clear({ prefix: undefined }), '"prefix" is undefined'],
    ['an undefined end in a clear', (db) => db.clear({ gte: 'a', lt: undefined }), '"lt" is undefined'],
    ['the same in a transaction', (db) => db.transaction((tx) => tx.clear({ gt: undefined })), '"gt" is undefined'],
    ['a batch that is no array', (db) => db.batch({ type: 'put' }), 'array'],
    ['an operation that is no object', batchWith(null), 'operations[1]'],
    ['an unknown operation', batchWith({ type: 'del', key: 'a' }), '"delete"'],
    ['a misspelt field', batchWith({ type: 'put', key: 'a', value: 1, keySpace: 'counts' }), 'keyspace'],
    ['an undeclared keyspace', batchWith({ type: 'delete', key: 'a', keyspace: 'count' }), 'Did you mean "counts"?'],
    ['a put without a value', batchWith({ type: 'put', key: 'a' }), 'operations[1]'],
    ['a change that is no function', (db) => db.update('a', 1), 'function'],
    ['an asynchronous change', (db) => db.update('a', async () => 1), 'promise'],
    // Vitest fails a run that leaves an unhandled rejection.
    ['an asynchronous change that fails', (db) => db.update('a', () => Promise.reject(new Error('late'))), 'promise'],
  ])('%s is rejected, and nothing changes', async (_, call, text) => {
    const db = await openForTest({ keyspaces: { counts: { mergeOperator: counter } } })
    await db.put('kept', 1)
    await rejectsWith(call(db), 'INVALID_ARGUMENT', text)
    expect(await db.entries().toArray()).toEqual([['kept', 1]])
  })

  test("a user's checkOperand gives a coded error with its cause", async () => {
    const cause = new RangeError('too loud')
    const checkOperand = () => {
      throw cause
    }
    const db = await openForTest({ mergeOperator: { name: 'quiet', checkOperand, fullMerge: () => 0 } })
    await expect(db.merge('a', 1)).rejects.toMatchObject({ code: 'VARVE_INVALID_ARGUMENT', cause })
  })

  test('a value that cannot be decoded is an error, not an absence', async () => {
    const db = await openForTest({ valueEncoding: fussyCodec })
    await db.put('a', 'bad')
    await rejectsWith(db.get('a'), 'DECODE_FAILED')
    throwsWith(() => db.getSync('a'), 'DECODE_FAILED')
    expect(await db.has('a')).toBe(true)
  })

  test('keys, values, nesting and batches past their limits', async () => {
    const db = await openForTest({ keyspaces: { raw: { valueEncoding: 'bytes' } } })
    const raw = db.keyspace('raw')
    const longKey = 'é'.repeat(32_769)
    for (const call of ['get', 'has', 'delete']) await rejectsWith(db[call](longKey), 'TOO_LARGE')
    await rejectsWith(db.put(longKey, 1), 'TOO_LARGE')
    await rejectsWith(db.clear({ gte: longKey }), 'TOO_LARGE')
    const huge = new Uint8Array(128 * MIB + 1)
    await rejectsWith(raw.put('a', huge), 'TOO_LARGE')
    await rejectsWith(db.put('a', huge.subarray(1)), 'TOO_LARGE')
    await rejectsWith(raw.batch(puts(['a', 'b', 'c'], () => huge.subarray(0, 86 * MIB))), 'TOO_LARGE', 'batch')
    const nested = Array.from({ length: 501 }).reduce((inner) => [inner], 0)
    await rejectsWith(db.put('a', nested), 'TOO_LARGE')
    expect([await db.keys().toArray(), await raw.keys().toArray()]).toEqual([[], []])
  })
})

describe('update', () => {
  test('is atomic, and keeps its place among other writes, also where it must read a table', async () => {
    const db = await openForTest({ ...TINY, cacheBytes: 0, mergeOperator: counter })
    await db.put('n', 1)
    await db.flush()
    const calls = [db.update('n', (n) => n * 10), db.merge('n', 2), db.update('n', (n) => n * 10)]
    expect(await Promise.all(calls)).toEqual([10, undefined, 120])
    await Promise.all(numbered(200).map(() => db.update('n', (n) => n + 1)))
    expect(await db.get('n')).toBe(320)
  })

  test('deletes on undefined, and changes nothing where the change throws', async () => {
    const db = await openForTest()
    expect(await db.update('a', (value) => [value])).toEqual([undefined])
    const error = new Error('mine')
    const failing = db.update('a', () => {
      throw error
    })
    await expect(failing).rejects.toBe(error)
    expect(await db.get('a')).toEqual([undefined])
    expect(await db.update('a', () => undefined)).toBeUndefined()
    expect(await db.has('a')).toBe(false)
  })
})

describe('snapshots', () => {
  test('keep their state through a compaction', async () => {
    const db = await openForTest({ mergeOperator: append })
    await db.merge('k', 'a')
    const snapshot = db.snapshot()
    await db.merge('k', 'b')
    await db.put('later', 'x', { ttl: 1e9 })
    await db.compact()
    expect([await db.get('k', { snapshot }), db.getSync('k', { snapshot }), await db.get('k')]).toEqual([
      'a',
      'a',
      'ab',
    ])
    expect([await db.has('later', { snapshot }), await db.expiresAt('later', { snapshot })]).toEqual([false, undefined])
    const cursor = db.entries({ snapshot })
    snapshot.close()
    snapshot.close()
    await db.compact()
    expect(await cursor.toArray()).toEqual([['k', 'a']])
  })

  test('are refused once closed, and by another database', async () => {
    const [db, other] = [await openForTest(), await openForTest()]
    const snapshot = db.snapshot()
    await rejectsWith(other.get('a', { snapshot }), 'INVALID_ARGUMENT', 'another database')
    await rejectsWith(db.get('a', { snapshot: {} }), 'INVALID_ARGUMENT', 'snapshot')
    snapshot.close()
    await rejectsWith(db.getMany([], { snapshot }), 'CLOSED')
    throwsWith(() => db.keys({ snapshot }), 'CLOSED')
  })

  test('getMany reads one state, whatever is written or closed meanwhile', async () => {
    const keys = numbered(2000)
    const db = await openForTest({ cacheBytes: 0, blockBytes: 64 })
    await db.batch(puts(keys))
    await db.flush()
    const snapshot = db.snapshot()
    const reads = [db.getMany(keys), db.getMany(keys, { snapshot })]
    snapshot.close()
    await db.clear()
    await db.compact()
    expect(await Promise.all(reads)).toEqual([keys, keys])
  })
})

test('a tight loop of awaited reads lets timers run', async () => {
  const db = await openForTest()
  await db.put('a', 1)
  for (const read of [() => db.get('a'), () => db.has('a'), () => db.getMany(['a']), () => db.keys().toArray()]) {
    let fired = false
    setTimeout(() => {
      fired = true
    })
    for (let i = 0; i < 5e6 && !fired; i++) await read()
    expect(fired).toBe(true)
  }
})
