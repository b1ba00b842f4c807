import { describe, expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { counter } from '../../src/index.ts'
import { fill, openRig } from '../support/engine.js'

const COUNTING = { mergeOperator: counter, valueEncoding: 'structured' }

const STAGES = [
  ['in memory', async () => {}],
  ['flushed', (db) => db.flush()],
  ['compacted', (db) => db.compact()],
]

describe.each(STAGES)('%s', (_, store) => {
  test('an expired value does not uncover the older one beneath it', async () => {
    const { db, time } = await openRig()
    await db.put('k', 'old')
    await db.compact()
    await db.put('k', 'new', { ttl: 100 })
    await store(db)
    time.advance(100)
    for (const [, next] of STAGES) {
      await next(db)
      expect([await db.get('k'), await db.has('k'), await db.keys({ reverse: true }).toArray()]).toEqual([
        undefined,
        false,
        [],
      ])
    }
    expect(await inspect(db).versions('k')).toEqual([])
  })

  test('a snapshot from before an expiring put still reads the lasting value', async () => {
    const { db, time } = await openRig()
    await db.put('k', 'lasting')
    const before = db.snapshot()
    await db.put('k', 'brief', { ttl: 100 })
    const after = db.snapshot()
    time.advance(100)
    await store(db)
    expect([await db.get('k', { snapshot: before }), await db.get('k', { snapshot: after })]).toEqual([
      'lasting',
      undefined,
    ])
  })

  test('a merge with a ttl is a rate limiter with a fixed window', async () => {
    const { db, time } = await openRig(COUNTING)
    const counts = []
    for (let i = 0; i < 9; i++) {
      await db.merge('ada', 1, { ttl: 100 })
      counts.push(await db.get('ada'))
      await store(db)
      time.advance(30)
    }
    expect(counts).toEqual([1, 2, 3, 4, 1, 2, 3, 4, 1])
  })

  test('a clock that is set back does not bring back what has been seen to expire', async () => {
    const { db, time } = await openRig()
    await db.put('k', 'v', { ttl: 100 })
    await store(db)
    time.advance(100)
    expect(await db.get('k')).toBeUndefined()
    time.advance(-50)
    expect(await db.get('k')).toBeUndefined()
  })

  test('a key that started again after it expired stays so, after a reopen at an earlier time', async () => {
    const rig = await openRig(COUNTING)
    await rig.db.put('n', 10, { ttl: 100 })
    await store(rig.db)
    rig.time.advance(100)
    await rig.db.merge('n', 1)
    await rig.db.close()
    rig.time.advance(-100)
    const { db } = await rig.reopen()
    expect([await db.get('n'), await db.expiresAt('n')]).toEqual([1, undefined])
  })

  test('a cursor keeps the time at which it was made', async () => {
    const { db, time } = await openRig({ blockBytes: 64 })
    const entries = await fill(db, 300, { ttl: 100 })
    await store(db)
    const cursor = db.entries()
    time.advance(100)
    await db.compact()
    expect(await cursor.toArray()).toEqual(entries)
  })
})

test('a merge reads no table unless it has a ttl or its key may expire', async () => {
  const first = await openRig({ ...COUNTING, compaction: 'manual' })
  await first.db.put('lasting', 1)
  await first.db.flush()
  await first.db.put('brief', 1, { ttl: 100 })
  await first.db.flush()
  const { db, storage, time } = await first.reopen()
  await db.merge('lasting', 1)
  expect(storage.readsOf('sst')).toEqual([])
  await db.merge('brief', 1)
  expect(await db.expiresAt('brief')).toBe(time.now() + 100)
})
