import { expect, test } from 'vitest'
import { openForTest } from '../support/api.js'
import { dataFiles, fill, openRig, SMALL, totalBytes } from '../support/engine.js'

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0)

async function busyRig() {
  const rig = await openRig({ ...SMALL, valueLogThreshold: 1000 })
  for (let seed = 0; seed < 3; seed++) {
    await fill(rig.db, 4000 - 1000 * seed, { seed })
    await fill(rig.db, 40 - 15 * seed, { seed, prefix: 'large', valueBytes: 2000 })
  }
  await rig.db.settle()
  return rig
}

test('bytes written, read and stored are what the storage saw', async () => {
  const { db, storage } = await busyRig()
  await db.entries().toArray()
  const { written, bytesRead, storedBytes, amplification } = await db.stats()
  const { wal, sst, vlog, manifest } = storage.appended
  expect(written).toMatchObject({ log: wal, tables: sst, valueLog: vlog, manifest })
  const given = 9000 * 106 + 75 * 2010
  expect(written.user).toBeGreaterThanOrEqual(given)
  expect(written.user).toBeLessThan(1.1 * given)
  expect(amplification.write).toBe((wal + sst + vlog + manifest) / written.user)
  expect(bytesRead).toBe(storage.bytesReadOf(''))
  const files = await storage.volume.list()
  expect(storedBytes).toBe(totalBytes(files.filter(({ name }) => /^\d+\./.test(name))))
})

test('levels list the stored tables, with targets that derive from the last level', async () => {
  const { db, storage } = await busyRig()
  const { levels, baseLevel } = await db.stats()
  const listed = levels.flatMap(({ tables }) => tables.map(({ id, bytes }) => `${id} ${bytes}`))
  const stored = (await dataFiles(storage)).filter(({ name }) => name.endsWith('sst'))
  expect(listed.sort()).toEqual(stored.map(({ name, bytes }) => `${Number.parseInt(name, 10)} ${bytes}`).sort())
  expect(levels.length).toBe(7)
  expect(levels[5].targetBytes).toBe(Math.floor(levels[6].targetBytes / 10))
  expect(levels[4].targetBytes).toBe(SMALL.baseLevelBytes)
  expect(levels[0].score).toBe(levels[0].tables.length / 4)
  expect(levels.slice(0, 6).filter(({ score }) => score >= 1)).toEqual([])
  expect(levels.slice(1, baseLevel).flatMap(({ tables }) => tables)).toEqual([])
})

test('each job reports its start and its end, and the counts agree with the reports', async () => {
  const rig = await busyRig()
  const { jobs, written } = await rig.db.stats()
  const finished = rig.finished()
  for (const [kind, count] of Object.entries(jobs))
    expect(finished.filter((job) => job.kind === kind).length).toBe(count)
  for (const { id } of finished) {
    expect(rig.events.job.filter((job) => job.id === id).map(({ phase }) => phase)).toEqual(['start', 'done'])
  }
  expect(rig.events.job.length).toBe(2 * finished.length)
  expect(sum(finished.map((job) => job.bytesWritten))).toBe(written.tables + written.valueLog)
})

test('space amplification follows the copies that are stored', async () => {
  const { db } = await openRig({ compaction: 'manual' })
  const space = async () => (await db.stats()).amplification.space
  await fill(db, 2000)
  await db.compact()
  expect(await space()).toBe(1)
  for (const seed of [1, 2]) await fill(db, 2000, { seed }).then(() => db.flush())
  expect(await space()).toBeCloseTo(3, 0)
  await db.compact()
  expect(await space()).toBe(1)
})

test('a read misses the cache once and then hits it, and searches one block', async () => {
  const written = await openRig()
  await fill(written.db, 2000)
  await written.db.compact()
  const { db, storage } = await written.reopen()
  await db.get('k01000')
  const [cold, readCount] = [await db.stats(), storage.reads.length]
  expect(cold.cache).toMatchObject({ hits: 0, misses: 1 })
  for (let i = 0; i < 10; i++) await db.get('k01000')
  const warm = await db.stats()
  expect(warm.cache).toMatchObject({ hits: 10, misses: 1 })
  expect([storage.reads.length, warm.amplification.read]).toEqual([readCount, 1])
})

test('a long scan leaves the cache to the gets', async () => {
  const db = await openForTest({ cacheBytes: 2 ** 20 })
  await fill(db, 4000, { valueBytes: 1000 })
  await db.compact()
  const [last] = await db.keys({ reverse: true, limit: 1 }).toArray()
  expect(await db.values({ lt: last }).toArray()).toHaveLength(3999)
  const before = await db.stats()
  expect(before.cache.bytes).toBeLessThan(2 ** 19)
  await db.get(last)
  expect((await db.stats()).bytesRead).toBe(before.bytesRead)
})
