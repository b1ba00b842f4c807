import { describe, expect, test } from 'vitest'
import { inspect } from '../../../src/addons/inspect/index.ts'
import { memoryStorage, open, restore } from '../../../src/index.ts'
import { openForTest } from '../../support/api.js'
import { Random } from '../../support/random.js'
import { digestingStorage } from '../../support/workloads/large-jobs.js'
import { records } from '../../support/workloads/records.js'

const OPTIONS = { valueEncoding: 'utf8', compaction: 'manual', workers: 0 }
const putsOf = (entries) => entries.map(([key, value]) => ({ type: 'put', key, value }))

async function flushed(entries, options) {
  const db = await openForTest({ ...OPTIONS, ...options })
  await db.batch(putsOf(entries))
  await db.flush()
  const [table] = (await inspect(db).tree()).levels.flat()
  return { db, table, dictionary: await inspect(db).dictionary(table.id) }
}

describe('a table gets a dictionary', () => {
  test('where that makes it smaller, and the inspector shows it', async () => {
    const entries = records(5000)
    const { db, table, dictionary } = await flushed(entries)
    expect(table.bytes).toBeLessThan(0.7 * (await flushed(entries, { compression: 'snappy' })).table.bytes)
    const blocks = await Promise.all([0, 1, 2, 3, 50].map((index) => inspect(db).block(table.id, index)))
    expect(Buffer.concat(blocks.map(({ contents }) => contents)).subarray(0, 16_384)).toEqual(Buffer.from(dictionary))
    expect(blocks[4]).toMatchObject({ compression: 'lz4', dictionaryBytes: 16_384 })
    expect(await inspect(db).versions(entries[4000][0])).toMatchObject([{ value: entries[4000][1], place: 'table' }])
  })

  const random = new Random(1)
  test.each([
    ['a small table', records(400), {}],
    ['values that share nothing', records(3000).map(([key]) => [key, random.text(50).repeat(2)]), {}],
    ['Snappy', records(3000), { compression: 'snappy' }],
  ])('not with %s', async (_, entries, options) => {
    const { db, dictionary } = await flushed(entries, options)
    expect(dictionary).toBeUndefined()
    expect(await db.entries().toArray()).toEqual(entries)
  })
})

test.each([
  [32, 2 ** 22],
  [4096, 0],
  [4096, 100_000],
  [70_000, 2 ** 22],
])('blocks of %i bytes that use it are read in every way, with a cache of %i', async (blockBytes, cacheBytes) => {
  const entries = records(6000)
  const { db, dictionary } = await flushed(entries, { blockBytes, cacheBytes })
  expect(dictionary?.length).toBe(16_384)
  const some = entries.filter((_, i) => i % 37 === 0)
  for (const [key, value] of [...some, ...some]) expect(await db.get(key)).toBe(value)
  expect(await db.entries().toArray()).toEqual(entries)
  expect(await db.entries({ reverse: true }).toArray()).toEqual(entries.toReversed())
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
})

test('tables of every compression mix, through a backup and a compaction', async () => {
  const [first, second] = [memoryStorage(), memoryStorage()]
  const entries = records(9000)
  for (const [i, compression] of ['snappy', 'lz4', 'none'].entries()) {
    const db = await open(first, { ...OPTIONS, compression })
    await db.batch(putsOf(entries.filter((_, at) => at % 3 === i)))
    await db.flush()
    if (i === 2) await restore(second, db.backup())
    await db.close()
  }
  const db = await openForTest(OPTIONS, second)
  expect(await db.entries().toArray()).toEqual(entries)
  await db.compact()
  expect(await db.entries().toArray()).toEqual(entries)
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
})

async function compactedWith(workers) {
  const { storage, digests } = digestingStorage()
  const db = await openForTest({ ...OPTIONS, workers, tableBytes: 2 ** 17 }, storage)
  let workerSubtasks = 0
  db.on('job', (job) => {
    if (job.phase === 'done') workerSubtasks += job.workerSubtasks
  })
  for (const seed of [1, 2]) {
    await db.batch(putsOf(records(25_000, seed)))
    await db.flush()
  }
  await db.compact()
  const tables = (await inspect(db).tree()).levels.flat()
  for (const table of tables) table.dictionary = await inspect(db).dictionary(table.id)
  return { workerSubtasks, tables, digests: digests.sort() }
}

test('tables with dictionaries are cut at their size, and have the same bytes inline and in workers', async () => {
  const [inline, posted] = [await compactedWith(0), await compactedWith(2)]
  expect([inline.workerSubtasks, posted.workerSubtasks > 1]).toEqual([0, true])
  expect(inline.tables.filter(({ dictionary }) => dictionary).length).toBeGreaterThan(3)
  expect(Math.max(...inline.tables.map(({ bytes }) => bytes))).toBeLessThan(1.5 * 2 ** 17)
  expect(posted.digests).toEqual(inline.digests)
})
