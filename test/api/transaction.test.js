import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { append, counter, memoryStorage, open } from '../../src/index.ts'
import { LOCATIONS, nextTurn, numbered, openForTest, puts, rejectsWith, TINY, throwsWith } from '../support/api.js'

/** How often a transaction runs that does `read`, meets `interfere` on its first run, and then writes. */
async function countRuns(db, read, interfere) {
  let runs = 0
  await db.transaction(async (tx) => {
    await read(tx)
    if (++runs === 1) await interfere()
    await tx.put('result', runs)
  })
  expect(await db.get('result')).toBe(runs)
  return runs
}

test('commits across keyspaces at once, and gives the result', async () => {
  const db = await openForTest({ keyspaces: { counts: { mergeOperator: counter } } })
  const result = await db.transaction(async (tx) => {
    await tx.put('a', 1)
    await tx.keyspace('counts').merge('a', 2)
    await tx.batch([{ type: 'merge', key: 'a', value: 3, keyspace: 'counts' }])
    expect([await db.get('a'), await db.keyspace('counts').get('a')]).toEqual([undefined, undefined])
    return tx.keyspace('counts').get('a')
  })
  expect([result, await db.get('a'), await db.keyspace('counts').get('a')]).toEqual([5, 1, 5])
})

test('writes nothing where the work throws, and goes on after a refused write', async () => {
  const db = await openForTest()
  const error = new Error('mine')
  const failing = db.transaction(async (tx) => {
    await tx.put('a', 1)
    throw error
  })
  await expect(failing).rejects.toBe(error)
  await db.transaction(async (tx) => {
    await rejectsWith(tx.batch([...puts(['b']), { type: 'put', key: 1, value: 1 }]), 'INVALID_ARGUMENT')
    await tx.put('c', 1)
  })
  expect(await db.keys().toArray()).toEqual(['c'])
})

test('reads and commits what the same calls give outside a transaction', async () => {
  const key = fc.constantFrom('', 'a', 'b', 'ba', 'c', 'é')
  const text = fc.constantFrom('x', 'y', 'z')
  const expiry = fc.constantFrom({}, {}, { ttl: 5 }, { ttl: 9 }, { expiresAt: 1 })
  const bounds = fc.oneof(fc.record({ gte: key, lte: key }, { requiredKeys: [] }), fc.record({ prefix: key }))
  const write = fc.oneof(
    fc.tuple(fc.constantFrom('put', 'merge', 'merge'), key, text, expiry),
    fc.tuple(fc.constant('delete'), key),
    fc.tuple(
      fc.constant('update'),
      key,
      fc.constant((value = '') => `(${value})`),
    ),
    fc.tuple(fc.constant('clear'), bounds),
  )
  const observe = async (source, target, range) => {
    const found = [await source.get(target), source.getSync(target), await source.has(target)]
    found.push(await source.expiresAt(target), await source.getMany(['a', 'b']), await source.keys(range).toArray())
    for (const reverse of [false, true]) {
      const cursor = source.entries({ ...range, reverse })
      const first = await cursor.nextBatch(2)
      if (first.length > 0) cursor.seek(target)
      found.push(first, await cursor.toArray())
    }
    return found
  }
  const property = fc.asyncProperty(fc.array(write), fc.array(fc.tuple(write, key, bounds)), async (before, steps) => {
    const options = { ...TINY, mergeOperator: append, now: () => 100 }
    const [db, model] = [await open(memoryStorage(), options), await open(memoryStorage(), options)]
    for (const [name, ...parameters] of before) for (const each of [db, model]) await each[name](...parameters)
    await db.flush()
    await db.transaction(async (tx) => {
      for (const [[name, ...parameters], target, range] of steps) {
        for (const each of [tx, model]) await each[name](...parameters)
        expect(await observe(tx, target, range)).toEqual(await observe(model, target, range))
      }
    })
    expect(await observe(db, 'a', {})).toEqual(await observe(model, 'a', {}))
    await Promise.all([db.close(), model.close()])
  })
  await fc.assert(property, { seed: 1, numRuns: 150 })
})

test('its cursors keep the state in which they were made, and calls that are not awaited keep their order', async () => {
  const db = await openForTest()
  await db.batch(puts(['a', 'c']))
  await db.transaction(async (tx) => {
    await tx.put('b', 'own')
    const cursor = tx.values()
    await tx.put('b', 'later')
    await tx.clear()
    expect(await cursor.toArray()).toEqual(['a', 'own', 'c'])
    tx.update('n', () => 1)
    tx.put('n', 5)
    tx.update('n', (n) => n * 2)
  })
  expect(await db.entries().toArray()).toEqual([['n', 10]])
})

describe('runs again', () => {
  const firstOf = (range) => async (tx) => {
    for await (const key of tx.keys(range)) return key
  }
  const fromSeek = (tx) => {
    const cursor = tx.keys()
    cursor.seek('e')
    return cursor.nextBatch(1)
  }

  test.each([
    ['a key it read is put', (tx) => tx.get('b'), (db) => db.put('b', 0), 2],
    ['a key it read is merged', (tx) => tx.getMany(['a', 'b']), (db) => db.merge('b', 1), 2],
    ['a key it read is deleted', (tx) => tx.has('b'), (db) => db.delete('b'), 2],
    ['a key it read is cleared', (tx) => tx.getSync('b'), (db) => db.clear({ lt: 'c' }), 2],
    ['a key it found absent appears', (tx) => tx.get('a'), (db) => db.put('a', 0), 2],
    ['a key it updated is put', (tx) => tx.update('b', (n) => n + 1), (db) => db.put('b', 0), 2],
    ['a key appears in a range it read', (tx) => tx.keys({ lt: 'f' }).toArray(), (db) => db.put('e', 0), 2],
    ['a key appears before the first that it took', firstOf({}), (db) => db.put('a', 0), 2],
    ['the same, in reverse', firstOf({ reverse: true }), (db) => db.put('g', 0), 2],
    ['a key appears after the target of its seek', fromSeek, (db) => db.put('e', 0), 2],
    ['not where another key changes', (tx) => tx.get('b'), (db) => db.put('b\0', 0), 1],
    ['not where a key changes past the last that it took', firstOf({}), (db) => db.put('c', 0), 1],
    ['not in reverse either', firstOf({ reverse: true }), (db) => db.put('e', 0), 1],
    ['not where a key changes that its seek skipped', fromSeek, (db) => db.put('d', 0), 1],
    ['not where it only merged', (tx) => tx.merge('b', 1), (db) => db.put('b', 0), 1],
    ['not where it read its own put', (tx) => tx.put('b', 1).then(() => tx.get('b')), (db) => db.put('b', 0), 1],
  ])('%s', async (_, read, interfere, runs) => {
    for (const compacted of [false, true]) {
      const db = await openForTest({ mergeOperator: counter })
      await db.batch(puts([...'bdf'], () => 1))
      expect(await countRuns(db, read, () => interfere(db).then(() => compacted && db.compact()))).toBe(runs)
    }
  })

  test('where a key it read expires', async () => {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs })
    await db.put('lease', 1, { ttl: 10 })
    expect(
      await countRuns(
        db,
        (tx) => tx.get('lease'),
        () => (nowMs = 9),
      ),
    ).toBe(1)
    expect(
      await countRuns(
        db,
        (tx) => tx.keys().toArray(),
        () => (nowMs = 10),
      ),
    ).toBe(2)
  })

  test('not without writes of its own: it sees the state and the time of its start', async () => {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs, mergeOperator: counter })
    await db.put('lease', 1, { ttl: 10 })
    await db.merge('lease', 1)
    await db.put('plain', 1)
    const observe = (from) =>
      Promise.all([from.get('lease'), from.has('lease'), from.expiresAt('lease'), from.entries().toArray()])
    const atStart = await observe(db)
    let runs = 0
    const seen = await db.transaction(async (tx) => {
      runs++
      nowMs = 10
      await db.put('plain', 2)
      const first = await observe(tx)
      await db.compact()
      return [first, await observe(tx)]
    })
    expect([runs, seen]).toEqual([1, [atStart, atStart]])
    expect(await db.has('lease')).toBe(false)
  })

  test('not where a key expires that its cursor fetched and did not deliver', async () => {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs })
    await db.put('a', 1)
    await db.put('b', 1, { ttl: 10 })
    expect(await countRuns(db, firstOf({}), () => (nowMs = 10))).toBe(1)
  })

  test('where a key it read expires among many dead ones', async () => {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs })
    await db.put('a', 1, { ttl: 10 })
    await db.batch(numbered(2000).map((key) => ({ type: 'delete', key })))
    await db.keys().toArray()
    expect(
      await countRuns(
        db,
        (tx) => tx.keys().toArray(),
        () => (nowMs = 10),
      ),
    ).toBe(2)
  })

  test.each([
    ['much', numbered(500, 'z')],
    ['more than is remembered', numbered(200, 'z'.repeat(60_000))],
  ])('only where what it read has changed, though %s is written meanwhile', async (_, others) => {
    const changes = [
      [() => {}, 1],
      [(db) => db.put('b', 2), 2],
      [(db) => db.clear({ lt: 'c' }), 2],
    ]
    for (const [change, runs] of changes) {
      const db = await openForTest()
      await db.put('b', 1)
      const read = (tx) => tx.getMany(numbered(20, 'b').fill('b', 0, 1))
      const interfere = () => Promise.all([change(db), db.batch(puts(others, () => 0))])
      expect(await countRuns(db, read, interfere)).toBe(runs)
    }
  })

  test('where a key it read expires and is compacted away', async () => {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs })
    await db.put('lease', 1, { ttl: 10 })
    const expire = () => {
      nowMs = 10
      return db.compact()
    }
    expect(await countRuns(db, (tx) => tx.get('lease'), expire)).toBe(2)
  })

  test('not without writes of its own, where a write to what it read is still in the queue', async () => {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs })
    await db.put('a', 0, { ttl: 1e6 })
    const writes = []
    const value = await db.transaction((tx) => {
      nowMs++
      writes.push(db.put('a', nowMs, { durability: 'strict' }), db.clear())
      return tx.getSync('a')
    })
    await Promise.all(writes)
    expect([value, nowMs]).toEqual([0, 1])
  })

  test('a bounded number of times', async () => {
    const db = await openForTest()
    let runs = 0
    const doomed = db.transaction(async (tx) => {
      await tx.get('a')
      await db.put('a', ++runs)
      await tx.put('b', 1)
    })
    await rejectsWith(doomed, 'CONFLICT', '41 times')
    expect([runs, await db.has('b')]).toEqual([41, false])
  })
})

describe.each(LOCATIONS)('under contention on %s', (_, newLocation) => {
  const increment = (db, pause) =>
    db.transaction(async (tx) => {
      const count = (await tx.get('n')) ?? 0
      await pause?.()
      await tx.put('n', count + 1)
      return count
    })

  test('a hundred increments at once all succeed', async () => {
    const db = await openForTest({}, newLocation())
    const counts = await Promise.all(numbered(100).map(() => increment(db, nextTurn)))
    expect(new Set(counts).size).toBe(100)
    expect(await db.get('n')).toBe(100)
  })

  test('a slow transaction is not starved by a stream of quick ones', async () => {
    const db = await openForTest({}, newLocation())
    let slowDone = false
    let quickCount = 0
    const quick = async () => {
      for (; !slowDone; quickCount++) await increment(db)
    }
    const slow = increment(db, () => new Promise((resolve) => setTimeout(resolve, 10)))
    await Promise.all([slow.finally(() => (slowDone = true)), quick(), quick()])
    expect(await db.get('n')).toBe(quickCount + 1)
  })

  test('transactions that await other transactions do not deadlock', async () => {
    const db = await openForTest({}, newLocation())
    let innerCount = 0
    const inner = async () => {
      await db.transaction((tx) => tx.update('inner', (count = 0) => count + 1))
      innerCount++
    }
    await Promise.all(numbered(4).map(() => increment(db, () => Promise.all([inner(), inner()]))))
    expect(await db.getMany(['n', 'inner'])).toEqual([4, innerCount])
  })
})

test('is refused after it has ended, with a snapshot, and without a function', async () => {
  const db = await openForTest({ keyspaces: { other: {} } })
  await db.batch(puts(['a', 'b']))
  const [tx, other, cursor] = await db.transaction(async (tx) => {
    await rejectsWith(tx.get('a', { snapshot: db.snapshot() }), 'INVALID_ARGUMENT', 'transaction')
    throwsWith(() => tx.keyspace('missing'), 'INVALID_ARGUMENT')
    return [tx, tx.keyspace('other'), tx.keys()]
  })
  await rejectsWith(tx.get('a'), 'CLOSED', 'transaction')
  await rejectsWith(other.put('a', 1), 'CLOSED', 'transaction')
  await rejectsWith(cursor.toArray(), 'CLOSED', 'transaction')
  await rejectsWith(db.transaction(), 'INVALID_ARGUMENT', 'function')
})

test('is rejected where the database closes under it', async () => {
  const db = await openForTest()
  const work = async (tx) => {
    await tx.put('a', 1)
    await db.close()
  }
  await rejectsWith(db.transaction(work), 'CLOSED')
})
