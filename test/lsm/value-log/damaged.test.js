import { expect, test } from 'vitest'
import { append } from '../../../src/index.ts'
import { rejectsWith } from '../../support/api.js'
import { damage } from '../../support/engine.js'
import { partlyDead, RECORD_BYTES, VALUE_BYTES, valueFileName, valueFilesOf } from './support.js'

const onlyFile = async (db) => valueFileName((await valueFilesOf(db))[0])

/** The last record, whose key is `bad`, has one bit changed. */
async function withDamagedRecord(offset = -1) {
  const { db, storage, events, live } = await partlyDead({ mergeOperator: append })
  await damage(storage, await onlyFile(db), offset)
  const [bad, value] = live.pop()
  return { db, storage, events, bad, value, sound: live }
}

test.each([
  ['value', -1],
  ['key', -VALUE_BYTES - 1],
  ['key length', -VALUE_BYTES - 8],
  ['checksum', -VALUE_BYTES - 9],
])("damage to a record's %s fails that key's read and names the file, also after a merge", async (_, offset) => {
  const { db, bad, sound } = await withDamagedRecord(offset)
  const names = new Set()
  for (const step of [() => {}, () => db.collectGarbage()]) {
    await step()
    const name = await onlyFile(db)
    names.add(name)
    await rejectsWith(db.get(bad), 'CORRUPT', name)
    await rejectsWith(db.values().toArray(), 'CORRUPT', name)
    expect(await db.has(bad)).toBe(true)
    expect(await db.entries({ lt: bad }).toArray()).toEqual(sound)
  }
  expect(names.size).toBe(2)
})

test('operands over a damaged value are kept with it, and are never merged onto nothing', async () => {
  const { db, storage, bad, value } = await withDamagedRecord()
  await db.merge(bad, '+')
  await db.compact()
  await rejectsWith(db.get(bad), 'CORRUPT', '.vlog')
  const [file] = await valueFilesOf(db)
  await damage(storage, valueFileName(file), -file.hintBytes - 1)
  expect(await db.get(bad)).toBe(`${value}+`)
})

test('a put heals the key, and the damaged record goes', async () => {
  const { db, bad, sound } = await withDamagedRecord()
  await db.put(bad, 'new')
  await db.compact()
  expect(await db.entries().toArray()).toEqual([...sound, [bad, 'new']])
  expect((await db.stats()).valueLog).toMatchObject({ liveBytes: 4 * RECORD_BYTES, deadBytes: 0 })
})

test('a damaged hint table fails reads and merges, and nothing is dropped', async () => {
  const { db, storage, live } = await partlyDead()
  await db.collectGarbage()
  const name = await onlyFile(db)
  await damage(storage, name, -10)
  await rejectsWith(db.get(live[1][0]), 'CORRUPT', name)
  await db.delete(live[0][0])
  await rejectsWith(db.collectGarbage(), 'CORRUPT', name)
  await damage(storage, name, -10)
  expect(await db.entries().toArray()).toEqual(live.slice(1))
})
