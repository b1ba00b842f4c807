import { expect } from '../inputs/dataset.js'
import { keyOf, perCall, VALUE, writeMany } from './support.js'

const LIVE_ITEMS = 100

async function expectFirst(db, range, key) {
  const [found] = await db.keys({ ...range, limit: 1 }).toArray()
  expect(found === key, `the first key is ${found}, not ${key}`)
}

const queue =
  (reverse, options) =>
  async ({ size, open }) => {
    const db = await open(options)
    const itemKey = (i) => keyOf(reverse ? 1e8 - i : i)
    for (let i = 0; i < LIVE_ITEMS; i++) await db.put(itemKey(i), VALUE)
    return perCall(size, async (i) => {
      await db.put(itemKey(i + LIVE_ITEMS), VALUE)
      await expectFirst(db, { reverse }, itemKey(i))
      await db.delete(itemKey(i))
    })
  }

const drain =
  (compaction) =>
  async ({ size, open }) => {
    const db = await open({ compaction })
    await writeMany(db, size)
    await db.compact()
    return perCall(size, (i) =>
      db.transaction(async (tx) => {
        await expectFirst(tx, {}, keyOf(i))
        await tx.delete(keyOf(i))
      }),
    )
  }

async function expiring({ size, open }) {
  let nowMs = 0
  const db = await open({ now: () => nowMs })
  return perCall(size, async (i) => {
    nowMs = i
    await db.put(keyOf(i), VALUE, { ttl: LIVE_ITEMS })
    await expectFirst(db, {}, keyOf(Math.max(0, i - LIVE_ITEMS + 1)))
  })
}

async function retention({ size, open }) {
  const db = await open()
  await writeMany(db, LIVE_ITEMS)
  const snapshot = db.snapshot()
  const ms = await perCall(size, async (i) => {
    await db.put(keyOf(i + LIVE_ITEMS), VALUE)
    await db.clear({ lt: keyOf(i + 1) })
    expect((await db.get(keyOf(i))) === undefined, 'a cleared key is there')
  })
  snapshot.close()
  return ms
}

async function smallClears({ size, open }) {
  const db = await open()
  await writeMany(db, 100 * size)
  await db.compact()
  return perCall(size, async (i) => {
    await db.clear({ gte: keyOf(100 * i), lt: keyOf(100 * i + 10) })
    expect((await db.get(keyOf(100 * i))) === undefined, 'a cleared key is there')
    if (i === size - 1) await db.settle()
  })
}

async function overwrites({ size, open }) {
  const db = await open()
  await db.put('hot', 0)
  const snapshot = db.snapshot()
  const ms = await perCall(size, async (i) => {
    await db.put('hot', i)
    expect((await db.get('hot', { snapshot })) === 0, 'the snapshot has changed')
    await expectFirst(db, { reverse: true }, 'hot')
  })
  snapshot.close()
  return ms
}

async function operands({ size, open, varve }) {
  const db = await open({ mergeOperator: varve.counter })
  return perCall(size, async (i) => {
    await db.merge('hot', 1)
    const [count] = await db.values({ reverse: i % 2 > 0 }).toArray()
    expect(count === i + 1, `the counter is not ${i + 1}`)
  })
}

export const DEAD_HISTORY = [
  ['queue', 'a queue of 100 items: put, read the first, delete', 3000, queue(false)],
  ['queue-reverse', 'the same from the other end, tiered', 3000, queue(true, { compaction: 'tiered' })],
  ['drain', 'draining a stored queue in transactions', 2000, drain('leveled')],
  ['drain-manual', 'the same with manual compaction', 2000, drain('manual')],
  ['expiring', 'put with a ttl, read the first live key', 3000, expiring],
  ['retention', 'put, clear the oldest and get, under a snapshot', 400, retention],
  ['small-clears', 'clears of ten keys in a hundred, then settling', 200, smallClears],
  ['overwrites', 'overwrite a key, get it in a snapshot, scan it in reverse', 3000, overwrites],
  ['operands', 'merge into a counter and scan it', 2000, operands],
]
