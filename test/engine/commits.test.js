import { expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { memoryStorage } from '../../src/index.ts'
import { atAllStages, numbered, puts } from '../support/api.js'
import { eventually, openRig, SMALL, turns } from '../support/engine.js'

test('strict writes that are made at once share a few syncs, and relaxed ones need none', async () => {
  const { db, storage } = await openRig()
  for (const key of numbered(100)) await db.put(key, 'relaxed')
  expect(storage.logSyncs).toBe(0)
  await db.put('one', 'strict', { durability: 'strict' })
  expect(storage.logSyncs).toBe(1)
  await Promise.all(numbered(100).map((key) => db.put(key, 'strict', { durability: 'strict' })))
  expect([2, 3]).toContain(storage.logSyncs)
})

test('a strict write neither resolves nor shows before its sync ends, and later writes wait behind it', async () => {
  const { db, storage } = await openRig()
  const gate = storage.gate(/^sync .*wal/)
  const resolved = []
  const writes = ['strict', 'relaxed', 'buffered'].map((durability) =>
    db.put('k', durability, { durability }).then(() => resolved.push(durability)),
  )
  await gate.reached
  await turns()
  expect([resolved, await db.get('k')]).toEqual([[], undefined])
  gate.open()
  await Promise.all(writes)
  expect([resolved, await db.get('k')]).toEqual([['strict', 'relaxed', 'buffered'], 'buffered'])
})

test('a buffered write is logged with no further call', async () => {
  const { db, storage } = await openRig({ durability: 'buffered' })
  await db.put('k', 'v'.repeat(1000))
  await eventually(() => expect(storage.appended.wal).toBeGreaterThan(1000))
})

test('no read sees half a batch, also of one that is larger than a memtable', async () => {
  const { db } = await openRig(SMALL)
  const keys = numbered(2000)
  await db.batch(puts(keys, () => '0'))
  const seen = new Set()
  for (const value of '123') {
    let isDone = false
    const written = db.batch(puts(keys, () => value)).then(() => (isDone = true))
    for (let step = 0; !isDone; step++) {
      seen.add(db.getSync(keys[0]) === db.getSync(keys.at(-1)))
      await (step % 100 === 99 ? turns(1) : undefined)
    }
    await written
  }
  expect([...seen]).toEqual([true])
})

test('sequences go on rising after everything is compacted away and the database is reopened', async () => {
  const first = await openRig()
  await first.db.batch(puts(numbered(100)))
  await first.db.clear()
  await first.db.compact()
  const { db } = await first.reopen()
  await db.put('k', 'v')
  expect(await inspect(db).versions('k')).toMatchObject([{ sequence: 102 }])
})

test('deleted keys stay gone where only part of their range is compacted', () => {
  const [a, b] = [numbered(200, 'a'), numbered(200, 'b')]
  return atAllStages(
    memoryStorage(),
    {},
    async (db) => {
      for (const key of [...a, ...b]) await db.put(key, key)
      await db.settle()
      for (const key of b) await db.delete(key)
      await db.compact({ gte: 'a00150', lt: 'b00100' })
    },
    async (db) => expect(await db.keys().toArray()).toEqual(a),
  )
})
