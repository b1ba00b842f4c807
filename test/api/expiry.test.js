import { describe, expect, test } from 'vitest'
import { counter } from '../../src/index.ts'
import { atAllStages, LOCATIONS, openForTest, rejectsWith } from '../support/api.js'

describe.each(LOCATIONS)('on %s', (_, newLocation) => {
  test('an expiry is a whole millisecond, fixed at the call, at all stages', () => {
    let nowMs = 1000
    return atAllStages(
      newLocation(),
      { now: () => nowMs, mergeOperator: counter },
      async (db) => {
        const writes = [db.put('ttl', 1, { ttl: 499.5 }), db.put('at', 1, { expiresAt: 2000 })]
        nowMs = 1100
        await Promise.all(writes)
        await db.batch([
          { type: 'put', key: 'past', value: 1 },
          { type: 'put', key: 'past', value: 1, expiresAt: 0 },
          { type: 'put', key: 'lasting', value: 1, ttl: 5 },
          { type: 'put', key: 'lasting', value: 1 },
          { type: 'merge', key: 'lasting', value: 1, ttl: 5 },
          { type: 'merge', key: 'created', value: 1, ttl: 50 },
          { type: 'merge', key: 'created', value: 1, ttl: 70 },
          { type: 'put', key: 'far', value: 1, ttl: Number.MAX_SAFE_INTEGER },
        ])
      },
      async (db) => {
        const expiries = { at: 2000, created: 1150, far: Number.MAX_SAFE_INTEGER, lasting: undefined, ttl: 1500 }
        expect(await db.keys().toArray()).toEqual(Object.keys(expiries))
        for (const [key, expiry] of Object.entries(expiries)) expect(await db.expiresAt(key)).toBe(expiry)
      },
    )
  })

  test('small and large values expire on time after a reopen and a collection', async () => {
    let nowMs = 0
    const location = newLocation()
    const values = ['small', 'large'.repeat(2000)]
    const first = await openForTest({ now: () => nowMs }, location)
    await first.batch(values.map((value, i) => ({ type: 'put', key: `${i}`, value, ttl: 10_000 })))
    nowMs = 5000
    await first.close()
    const db = await openForTest({ now: () => nowMs }, location)
    await db.flush()
    await db.collectGarbage()
    const snapshot = db.snapshot()
    nowMs = 9999
    expect(await db.values().toArray()).toEqual(values)
    nowMs = 10_000
    expect(await db.values().toArray()).toEqual([])
    expect(await db.getMany(['0', '1'], { snapshot })).toEqual([undefined, undefined])
  })
})

test.each([0, 1, 2, 3, 4])('a merged key expires whole and starts again, compacted after step %i', async (after) => {
  let nowMs = 0
  const db = await openForTest({ now: () => nowMs, mergeOperator: counter })
  const steps = [
    [() => db.put('n', 10, { ttl: 100 }), 10],
    [() => db.merge('n', 1), 11],
    [() => (nowMs = 100), undefined],
    [() => db.merge('n', 1), 1],
    [() => (nowMs = 1e6), 1],
  ]
  for (const [i, [step, value]] of steps.entries()) {
    await step()
    if (i === after) await db.compact()
    expect(await db.get('n')).toBe(value)
  }
})

test('update keeps the expiry unless given one, and drops that of an expired key', async () => {
  let nowMs = 0
  const db = await openForTest({ now: () => nowMs })
  const increment = async (options) => [await db.update('n', (n = 0) => n + 1, options), await db.expiresAt('n')]
  expect(await increment({ ttl: 100 })).toEqual([1, 100])
  expect(await increment()).toEqual([2, 100])
  expect(await increment({ expiresAt: 200 })).toEqual([3, 200])
  nowMs = 200
  expect(await increment()).toEqual([1, undefined])
})

test.each([
  [{ ttl: 0 }],
  [{ ttl: -1 }],
  [{ ttl: Number.NaN }],
  [{ ttl: Infinity }],
  [{ ttl: '5' }],
  [{ ttl: null }],
  [{ expiresAt: -1 }],
  [{ expiresAt: new Date(5) }],
  [{ expiresAt: 2 ** 53 }],
  [{ ttl: 1, expiresAt: 1 }],
])('refuses the expiry %o', async (expiry) => {
  const db = await openForTest({ mergeOperator: counter })
  const [name] = Object.keys(expiry)
  await rejectsWith(db.put('a', 1, expiry), 'INVALID_ARGUMENT', name)
  await rejectsWith(db.merge('a', 1, expiry), 'INVALID_ARGUMENT', name)
  await rejectsWith(
    db.update('a', () => 1, expiry),
    'INVALID_ARGUMENT',
    name,
  )
  await rejectsWith(db.batch([{ type: 'put', key: 'a', value: 1, ...expiry }]), 'INVALID_ARGUMENT', name)
})
