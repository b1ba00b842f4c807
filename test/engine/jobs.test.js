import { describe, expect, test } from 'vitest'
import { counter } from '../../src/index.ts'
import { rejectsWith } from '../support/api.js'
import { damage, dataFiles, eventually, expectNoStrayFiles, fill, openRig, SMALL, turns } from '../support/engine.js'

const phasesOf = (rig, kind) => rig.events.job.filter((job) => job.kind === kind).map(({ phase }) => phase)

/** Overlapping tables on level 0, and the entries of the newest. */
async function stackTables(db, tableCount, entryCount, options) {
  let entries
  for (let seed = 0; seed < tableCount; seed++) {
    entries = await fill(db, entryCount, { seed, ...options })
    await db.flush()
  }
  return entries
}

describe.each([0, 2])('with %i workers', (workers) => {
  const OPTIONS = { workers, compaction: 'manual', tableBytes: 65_536 }

  test('a large job splits into subtasks, whose tables appear together', async () => {
    const rig = await openRig(OPTIONS)
    const entries = await stackTables(rig.db, 2, 1500, { valueBytes: 1000 })
    const shapes = new Set()
    const compacting = rig.db.compact()
    do shapes.add((await rig.db.stats()).levels.map(({ tables }) => tables.length).join())
    while (await turns(1).then(() => phasesOf(rig, 'manual').length < 2))
    await compacting
    const job = rig.finished().at(-1)
    expect(job).toMatchObject({ kind: 'manual', subtasks: 4, workerSubtasks: workers && 4 })
    shapes.delete(`0,0,0,0,0,0,${job.outputs.length}`)
    expect([...shapes]).toEqual(['2,0,0,0,0,0,0'])
    expect(await rig.db.entries().toArray()).toEqual(entries)
  })

  test.each([
    ['close', (db) => db.close(), { code: 'VARVE_CLOSED' }],
    ['a signal', (_, controller) => controller.abort(), { name: 'AbortError' }],
  ])('%s cancels a job that has begun to write, and leaves none of its files', async (_, cancel, failure) => {
    const rig = await openRig(OPTIONS)
    const entries = await stackTables(rig.db, 2, 6000, { valueBytes: 1000 })
    const before = await dataFiles(rig.storage)
    const gate = rig.storage.gate(/^append .*sst/)
    const controller = new AbortController()
    const outcome = rig.db.compact({}, { signal: controller.signal }).catch((error) => error)
    await gate.reached
    expect((await dataFiles(rig.storage)).length).toBeGreaterThan(before.length)
    const cancelled = cancel(rig.db, controller)
    await turns()
    gate.open()
    await cancelled
    expect(await outcome).toMatchObject(failure)
    const job = rig.events.job.at(-1)
    expect(job).toMatchObject({ kind: 'manual', phase: 'cancelled', outputs: [] })
    expect(job.bytesWritten).toBeLessThan(4_000_000)
    await rig.db.close()
    expect(await dataFiles(rig.storage)).toEqual(before)
    expect(rig.events.error).toEqual([])
    const { db } = await rig.reopen()
    expect((await db.values().toArray()).join() === entries.map(([, value]) => value).join()).toBe(true)
  })
})

test('close cancels a background compaction without an error, and the next open does it again', async () => {
  const rig = await openRig()
  const gate = rig.storage.gate(/^read .*sst/)
  const entries = await stackTables(rig.db, 4, 3000)
  await gate.reached
  const before = await dataFiles(rig.storage)
  const settled = rig.db.settle().catch((error) => error)
  const closed = rig.db.close()
  await turns()
  gate.open()
  await Promise.all([closed, settled])
  expect(rig.events.job.at(-1).phase).toBe('cancelled')
  expect([await dataFiles(rig.storage), rig.events.error]).toEqual([before, []])
  const next = await rig.reopen()
  await next.idleUntil(async () => expect((await next.db.stats()).levels[0].tables.length).toBeLessThan(4))
  expect(await next.db.entries().toArray()).toEqual(entries)
})

test('a job on another range runs to its end while the first waits, and both edits hold', async () => {
  const rig = await openRig({ tableBytes: 24_000 })
  const lasting = []
  for (const prefix of 'az') {
    await fill(rig.db, 150, { prefix, ttl: 1000 })
    lasting.push(...(await fill(rig.db, 10, { prefix })))
    await rig.db.compact({ prefix })
  }
  const [first, second] = await dataFiles(rig.storage)
  const gate = rig.storage.gate(new RegExp(`^read ${first.name}`))
  const isOf = ({ name }) => expect.objectContaining({ kind: 'last-to-last', inputs: [Number.parseInt(name, 10)] })
  await rig.idleUntil(() => expect(rig.finished()).toContainEqual(isOf(second)))
  await gate.reached
  expect(rig.finished()).not.toContainEqual(isOf(first))
  gate.open()
  await rig.db.settle()
  const tables = (await rig.db.stats()).levels.flatMap((level) => level.tables)
  expect(tables.reduce((sum, table) => sum + table.entries, 0)).toBe(20)
  expect(await rig.db.entries().toArray()).toEqual(lasting)
})

test.each(['leveled', 'tiered'])('a load in key order is moved down and not rewritten (%s)', async (compaction) => {
  const rig = await openRig({ ...SMALL, compaction })
  await fill(rig.db, 8000)
  await rig.db.flush()
  await rig.db.settle()
  const flushed = rig.finished().reduce((sum, job) => sum + (job.kind === 'flush' ? job.bytesWritten : 0), 0)
  expect((await rig.db.stats()).written.tables).toBeLessThan(1.1 * flushed)
  const moves = rig.finished().filter((job) => job.action === 'move')
  expect(moves.length).toBeGreaterThan(0)
  for (const move of moves) expect(move).toMatchObject({ outputs: move.inputs, bytesRead: 0, bytesWritten: 0 })
})

test('a cursor keeps the tables that a compaction replaces, until it is closed', async () => {
  const rig = await openRig({ ...SMALL, cacheBytes: 0 })
  const entries = await stackTables(rig.db, 2, 1000)
  const cursor = rig.db.entries()
  const read = await cursor.nextBatch(1)
  await stackTables(rig.db, 1, 1000, { valueBytes: 5 })
  await rig.db.compact()
  expect([...read, ...(await cursor.toArray())]).toEqual(entries)
  await eventually(() => expectNoStrayFiles(rig))
})

test('operands count once at every turn of a flush and a compaction', async () => {
  const { db } = await openRig({ mergeOperator: counter, valueEncoding: 'structured' })
  const seen = new Set()
  for (let total = 100; total <= 300; total += 100) {
    for (let i = 0; i < 100; i++) await db.merge('n', 1)
    let isDone = false
    const work = db.compact().then(() => (isDone = true))
    for (let step = 0; !isDone; step++) {
      seen.add(db.getSync('n') - total)
      await (step % 500 === 499 ? turns(1) : undefined)
    }
    await work
  }
  expect([...seen]).toEqual([0])
})

test('a damaged input fails the job, which commits nothing', async () => {
  const rig = await openRig({ compaction: 'manual', blockBytes: 512 })
  await stackTables(rig.db, 2, 1000)
  const before = await dataFiles(rig.storage)
  await damage(rig.storage, before[0].name, 50_000)
  await rejectsWith(rig.db.compact(), 'CORRUPT', before[0].name)
  expect(phasesOf(rig, 'manual')).toEqual(['start', 'failed'])
  await eventually(async () => expect(await dataFiles(rig.storage)).toEqual(before))
})
