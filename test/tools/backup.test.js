import { expect, test } from 'vitest'
import { memoryStorage, restore } from '../../src/index.ts'
import { LOCATIONS, numbered, openForTest, puts, rejectsWith, TINY, throwsWith } from '../support/api.js'
import { altered, bytesOf, contentsAt, contentsOf, fill, flipped, OPTIONS, sample, storageWith } from './support.js'

test.each(LOCATIONS)('a backup of %s restores to the same entries, buffered writes too', async (_, location) => {
  const db = await openForTest({ ...OPTIONS, durability: 'buffered' }, location())
  await fill(db)
  const copy = location()
  await restore(copy, db.backup())
  expect(await contentsAt(copy)).toEqual(await contentsOf(db))

  const restored = await openForTest(OPTIONS, copy)
  for (const each of [db, restored]) await each.merge('last', '!').then(() => each.compact())
  await restored.close()
  expect(await contentsAt(copy)).toEqual(await contentsOf(db))
})

test('an empty database and a read-only one can be backed up', async () => {
  const [empty, full] = [memoryStorage(), memoryStorage()]
  await restore(empty, (await openForTest(OPTIONS)).backup())
  expect(await contentsAt(empty)).toEqual({})
  const { files, contents } = await sample()
  await restore(full, (await openForTest({ ...OPTIONS, readOnly: true }, await storageWith(files))).backup())
  expect(await contentsAt(full)).toEqual(contents)
})

test('files of several mebibytes stream in pieces, with progress on both sides', async () => {
  const options = { valueEncoding: 'bytes', workers: 0 }
  const db = await openForTest(options)
  const value = Buffer.alloc(3 * 2 ** 20 - 8, 'varve')
  await db.put('k', value)
  await db.flush()
  const [sent, received, copy] = [[], [], memoryStorage()]
  const archive = db.backup({ onProgress: (step) => sent.push(step) })
  await restore(copy, archive, { onProgress: (step) => received.push(step) })
  expect(value.equals(await contentsAt(copy, options, (restored) => restored.get('k')))).toBe(true)
  expect(received).toEqual(sent)
  expect(sent.length).toBeGreaterThan(3)
  expect(sent.at(-1).done).toBe(sent.at(-1).total)
})

test('each backup holds one whole state from its call on, while writes and compactions go on', async () => {
  const options = { ...TINY, valueLogThreshold: 60 }
  const db = await openForTest(options)
  const keys = numbered(30)
  const backups = []
  for (let round = 0; round < 60; round++) {
    await db.batch(puts(keys, () => ({ round, padding: '.'.repeat(round * 2) })))
    if (round % 7 === 0) backups.push([round, db.backup()])
  }
  await db.compact()
  for (const [round, archive] of backups) {
    const copy = memoryStorage()
    await restore(copy, archive)
    const values = await contentsAt(copy, options, (restored) => restored.values().toArray())
    expect(values).toEqual(keys.map(() => values[0]))
    expect(values[0].round - round).toBeOneOf([0, 1])
  }
})

test.each([
  ['ends', (archive) => bytesOf(archive)],
  ['is cancelled', (archive) => archive.cancel()],
  [
    'is aborted',
    async (archive, controller) => {
      controller.abort('enough')
      await expect(archive.getReader().closed).rejects.toBe('enough')
    },
  ],
])('the files that a backup holds go once it %s', async (_, finish) => {
  let list
  const storage = altered(memoryStorage(), (volume) => {
    list = volume.list
  })
  const tableCount = async () => (await list()).filter(({ name }) => name.endsWith('sst')).length
  const db = await openForTest(OPTIONS, storage)
  await fill(db)
  const controller = new AbortController()
  const archive = db.backup({ signal: controller.signal })
  await db.clear()
  await db.keyspace('hits').clear()
  await db.compact()
  expect(await tableCount()).toBeGreaterThan(0)
  await finish(archive, controller)
  await db.settle()
  expect(await tableCount()).toBe(0)
})

test('a close fails the stream, and a closed database refuses at once', async () => {
  const db = await openForTest(OPTIONS)
  await fill(db)
  throwsWith(() => db.backup({ signal: true }), 'INVALID_ARGUMENT', 'signal')
  await expect(bytesOf(db.backup({ signal: AbortSignal.abort('early') }))).rejects.toBe('early')
  const archive = db.backup()
  await db.close()
  await rejectsWith(restore(memoryStorage(), archive), 'CLOSED')
  throwsWith(() => db.backup(), 'CLOSED')
})

test('a log that was damaged under the open database fails the backup instead of shortening it', async () => {
  const damaging = (volume) => ({ read: async (...at) => flipped(await volume.read(...at), -1) })
  const db = await openForTest({}, altered(memoryStorage(), damaging))
  await db.put('k', 1)
  await rejectsWith(restore(memoryStorage(), db.backup()), 'CORRUPT', '.wal')
})
