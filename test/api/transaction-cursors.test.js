import { expect, test } from 'vitest'
import { numbered, openForTest, puts, rejectsWith } from '../support/api.js'

async function filled(keys) {
  const db = await openForTest()
  await db.batch(puts(keys))
  await db.flush()
  return db
}

test('a transaction that fails while its cursor skips cleared keys leaves the database sound', async () => {
  const keys = numbered(20_000)
  const db = await filled(keys)
  const reason = new Error('another call failed')
  let reading
  const failing = db.transaction(async (tx) => {
    await tx.clear({ lt: keys.at(-1) })
    reading = tx.entries().toArray()
    await Promise.all([reading, Promise.reject(reason)])
  })
  await expect(failing).rejects.toBe(reason)
  // These take the memory that the transaction's cursor had.
  const later = Array.from({ length: 4 }, () => db.keys().toArray())
  await rejectsWith(reading, 'CLOSED', 'transaction has ended')
  for (const found of await Promise.all(later)) expect(found).toEqual(keys)
})

test('other tasks run while a cursor skips what its transaction deleted', async () => {
  const keys = numbered(50_000)
  const db = await filled(keys)
  await db.transaction(async (tx) => {
    // A cursor seeks past a clear, which may take less than one slice of time.
    await tx.batch(keys.map((key) => ({ type: 'delete', key })))
    let turns = 0
    const count = () => {
      turns++
      task = setImmediate(count)
    }
    let task = setImmediate(count)
    expect(await tx.keys().toArray()).toEqual([])
    clearImmediate(task)
    expect(turns).toBeGreaterThan(1)
  })
})
