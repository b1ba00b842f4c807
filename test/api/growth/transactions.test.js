import { describe, expect, test } from 'vitest'
import { counter } from '../../../src/index.ts'
import { numbered, openForTest, puts } from '../../support/api.js'
import { countCalls } from '../../support/work.js'

const SIZE = 300

/** `costAt(size)` gives the cost of the same number of calls, beside `size` of something else. */
async function expectFlat(costAt) {
  expect((await costAt(10 * SIZE)) / (await costAt(SIZE))).toBeLessThan(2)
}

async function repeat(count, call) {
  for (let i = 0; i < count; i++) await call(i)
}

describe.each([false, true])('a one-key cursor in a transaction (reverse: %s)', (reverse) => {
  const first = (tx) => tx.keys({ limit: 1, reverse }).toArray()

  test('does not pay for its other writes', () =>
    expectFlat(async (size) => {
      const db = await openForTest()
      return db.transaction(async (tx) => {
        await tx.batch(puts(numbered(size)))
        return countCalls(() => first(tx))
      })
    }))

  test('does not pay for the keys that it has cleared', () =>
    expectFlat(async (size) => {
      const db = await openForTest()
      await db.batch(puts(numbered(size)))
      return db.transaction(async (tx) => {
        await tx.batch(puts(numbered(size, 'own')))
        await tx.clear()
        return countCalls(async () => expect(await first(tx)).toEqual([]))
      })
    }))

  test.each(['stored', 'own'])('does not pay for the %s keys that it has taken from a queue', (place) =>
    expectFlat(async (size) => {
      const db = await openForTest()
      const keys = numbered(size / 3)
      if (place === 'stored') await db.batch(puts(keys))
      return db.transaction(async (tx) => {
        if (place === 'own') await tx.batch(puts(keys))
        const take = async () => {
          const [key] = await first(tx)
          expect(key).toBe(reverse ? keys.pop() : keys.shift())
          await tx.delete(key)
        }
        await repeat(keys.length - 32, take)
        return countCalls(() => repeat(32, take))
      })
    }),
  )
})

test('a get in a transaction does not pay for its clears', () =>
  expectFlat(async (size) => {
    const db = await openForTest()
    return db.transaction(async (tx) => {
      for (const prefix of numbered(size)) await tx.clear({ prefix })
      return countCalls(() => tx.get('other'))
    })
  }))

test('a read in a transaction applies only the operands that are new since the last', async () => {
  let appliedCount = 0
  const fullMerge = (key, existing, operands) => {
    appliedCount += operands.length
    return counter.fullMerge(key, existing, operands)
  }
  const db = await openForTest({ mergeOperator: { name: 'sum', fullMerge } })
  await db.put('n', 1000)
  await db.transaction((tx) =>
    repeat(SIZE, async (i) => {
      await tx.merge('n', 1)
      expect(i % 2 ? await tx.get('n') : (await tx.values().toArray())[0]).toBe(1001 + i)
    }),
  )
  expect(appliedCount).toBe(SIZE)
})

describe.each([{}, { ttl: 1e6 }])('a commit, where keys are stored with %j,', (expiry) => {
  async function commitCost(readCount, writtenCount) {
    let nowMs = 0
    const db = await openForTest({ now: () => nowMs })
    const keys = numbered(2 * readCount)
    await db.batch(puts(keys).map((put) => ({ ...put, ...expiry })))
    let isReady
    const ready = new Promise((resolve) => (isReady = resolve))
    const committed = db.transaction(async (tx) => {
      await tx.getMany(keys.filter((_, i) => i % 2))
      await tx.put('result', 1)
      await db.batch(puts(numbered(writtenCount, 'other')))
      nowMs++
      await new Promise(isReady)
    })
    const commit = await ready
    return countCalls(() => Promise.all([commit(), committed]))
  }

  test('costs what was written since, if that is less than it read', () => expectFlat((size) => commitCost(size, 1)))
  test('costs what it read, if that is less than was written since', () => expectFlat((size) => commitCost(1, size)))
})

test('each of many transactions on one key costs the same, however many wait', () =>
  expectFlat(async (size) => {
    const db = await openForTest()
    const count = size / 3
    const increment = () => db.transaction(async (tx) => tx.put('n', ((await tx.get('n')) ?? 0) + 1))
    const cost = await countCalls(() => Promise.all(Array.from({ length: count }, increment)))
    expect(await db.get('n')).toBe(count)
    return cost / count
  }))

test('the retries of unrelated transactions overlap, even if all read one setting', async () => {
  const db = await openForTest()
  const runs = { now: 0, most: 0 }
  const increment = (key) => {
    let isRetry = false
    return db.transaction(async (tx) => {
      const [count = 0] = await tx.getMany([key, 'setting'])
      if (isRetry) runs.most = Math.max(runs.most, ++runs.now)
      await new Promise((resolve) => setTimeout(resolve, 20))
      if (isRetry) runs.now--
      isRetry = true
      await tx.put(key, count + 1)
    })
  }
  const keys = numbered(40)
  await Promise.all([...keys, ...keys].map(increment))
  expect(await db.values().toArray()).toEqual(keys.map(() => 2))
  expect(runs.most).toBeGreaterThan(3)
})

test('a commit does not wait for the retry of an unrelated transaction', async () => {
  const db = await openForTest()
  const order = []
  let runs = 0
  await db.transaction(async (tx) => {
    await tx.get('a')
    // A slow first run earns the longest priority, a second.
    if (++runs === 1) await Promise.all([db.put('a', 1), new Promise((resolve) => setTimeout(resolve, 250))])
    else {
      const timer = setTimeout(() => order.push('timer'), 900)
      await db.transaction((other) => other.put('b', 1))
      clearTimeout(timer)
    }
    await tx.put('a', 2)
  })
  expect([runs, order]).toEqual([2, []])
})

test('a transaction whose retries read other keys each time is not starved', async () => {
  const db = await openForTest()
  await db.batch(puts(numbered(5000)))
  const take = (pause) =>
    db.transaction(async (tx) => {
      const [key] = await tx.keys({ limit: 1 }).toArray()
      await pause?.()
      await (key ? tx.delete(key) : tx.put('k', 1))
    })
  let slowRuns = 0
  let isDone = false
  const slow = take(() => new Promise((resolve) => setTimeout(resolve, 5, slowRuns++))).finally(() => (isDone = true))
  while (!isDone) await take()
  await slow
  expect(slowRuns).toBeLessThan(20)
})
