import { describe, expect, test } from 'vitest'
import { memoryStorage } from '../../src/index.ts'
import { atAllStages, fussyCodec, numbered, openForTest, puts, rejectsWith } from '../support/api.js'
import { allPages } from './support.js'

describe('count', () => {
  test('counts the live keys of a range', () => {
    const fill = async (db) => {
      await db.batch(puts(numbered(5000)))
      await db.delete('k00001')
      await db.put('k00002', 1, { expiresAt: 1 })
      await db.clear({ prefix: 'k001' })
    }
    return atAllStages(memoryStorage(), { memtableBytes: 1 << 16, tableBytes: 1 << 15 }, fill, async (db) => {
      const ranges = [undefined, { prefix: 'k000' }, { gt: 'k04997', reverse: true }, { lt: '' }, { limit: 4100 }]
      expect(await Promise.all(ranges.map((range) => db.count(range)))).toEqual([4898, 98, 2, 0, 4100])
    })
  })

  test('decodes nothing, and heeds a snapshot and a transaction', async () => {
    const db = await openForTest({ keyEncoding: fussyCodec, valueEncoding: fussyCodec })
    await db.batch(puts(['bad', 'good']))
    const snapshot = db.snapshot()
    await db.transaction(async (tx) => {
      await tx.batch(puts(['good', 'more']))
      expect(await tx.count()).toBe(3)
    })
    expect([await db.count({ snapshot }), await db.count()]).toEqual([2, 3])
    await rejectsWith(db.count({ limit: -1 }), 'INVALID_ARGUMENT')
  })
})

describe('page', () => {
  test.each([1, 3, 1024, 1500, 3000, 3001])('of %i gives each key once, and no empty last page', async (limit) => {
    const db = await openForTest()
    const keys = ['', ...numbered(limit < 10 ? 8 : 2999)]
    await db.batch(puts(keys))
    for (const reverse of [false, true]) {
      const pages = await allPages(db, { limit, reverse })
      expect(pages.flat()).toEqual(reverse ? keys.toReversed() : keys)
      expect(pages.length).toBe(Math.ceil(keys.length / limit))
    }
    expect(await db.page({ prefix: 'x', limit })).toEqual({ entries: [], next: undefined })
  })

  test('has a URL-safe token that holds across writes and a reopen, and never widens the range', async () => {
    const storage = memoryStorage()
    const first = await openForTest({}, storage)
    await first.batch(puts(['a', 'b\uffff?/+', 'c', 'd']))
    const { next: after } = await first.page({ limit: 2 })
    expect(after).toMatch(/^[\w-]+$/)
    await first.clear({ lt: 'c' })
    await first.close()
    const db = await openForTest({}, storage)
    const keysAfter = async (range) => (await db.page({ ...range, limit: 9, after })).entries.map(([key]) => key)
    expect(await Promise.all([{}, { gt: 'c' }, { lt: 'b' }].map(keysAfter))).toEqual([['c', 'd'], ['d'], []])
    expect(await db.transaction((tx) => allPages(tx, { limit: 1 }))).toEqual([['c'], ['d']])
  })

  test('refuses a token that is malformed, cut, changed or another’s, and a missing limit', async () => {
    const db = await openForTest({ keyspaces: { other: {} } })
    await db.batch(puts(numbered(3)))
    const { next } = await db.page({ limit: 1 })
    for (const after of ['', 'x', '%%%', null, 5, next.slice(0, -2), `${next}AA`, `${next}=`, ` ${next}`]) {
      await rejectsWith(db.page({ limit: 1, after }), 'INVALID_ARGUMENT', 'after')
    }
    await rejectsWith(db.page({ limit: 1, after: next, reverse: true }), 'INVALID_ARGUMENT', 'direction')
    await rejectsWith(db.keyspace('other').page({ limit: 1, after: next }), 'INVALID_ARGUMENT', 'keyspace')
    for (const range of [undefined, {}, { limit: 0 }]) await rejectsWith(db.page(range), 'INVALID_ARGUMENT', 'limit')
  })

  test('reads as little at the end of a keyspace as at its start, and does not decode the row beyond', async () => {
    const db = await openForTest({ valueEncoding: fussyCodec, cacheBytes: 0, compression: 'none' })
    await db.batch(puts(numbered(20_000), (key) => (key === 'k00050' ? 'bad' : key)))
    await db.compact()
    const bytesFor = async (after) => {
      const before = (await db.stats()).bytesRead
      expect((await db.page({ limit: 50, after })).entries).toHaveLength(50)
      return (await db.stats()).bytesRead - before
    }
    const { next } = await db.page({ gte: 'k19900', limit: 1 })
    expect(await bytesFor(next)).toBeLessThanOrEqual(2 * (await bytesFor(undefined)))
  })
})
