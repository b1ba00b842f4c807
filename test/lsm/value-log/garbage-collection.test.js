import { describe, expect, test } from 'vitest'
import { inspect } from '../../../src/addons/inspect/index.ts'
import { append } from '../../../src/index.ts'
import { dataFiles, eventually, expectNoStrayFiles, fill, noisyText, openRig, turns } from '../../support/engine.js'
import { randomFrom } from '../../support/random.js'
import { partlyDead, RECORD_BYTES, VALUE_BYTES, valueFileName, valueFilesOf } from './support.js'

test.each(['collectGarbage', 'compact'])('%s keeps the live records alone, and stats follow', async (call) => {
  const { db, storage, time } = await openRig({ compaction: 'manual' })
  const entries = await fill(db, 10, { valueBytes: VALUE_BYTES })
  await fill(db, 2, { valueBytes: VALUE_BYTES, ttl: 100 })
  await db.flush()
  expect((await db.stats()).valueLog).toEqual({ files: 1, liveBytes: 10 * RECORD_BYTES, deadBytes: 0 })
  time.advance(100)
  await db.put('k00002', 'small')
  await db.delete('k00003')
  await db.clear({ gte: 'k00004', lt: 'k00006' })
  const whileMerging = []
  db.on('job', ({ kind, phase }) => kind === 'value-log' && phase === 'start' && whileMerging.push(db.stats()))
  await db[call]()
  expect((await whileMerging[0]).valueLog).toEqual({
    files: 1,
    liveBytes: 4 * RECORD_BYTES,
    deadBytes: 6 * RECORD_BYTES,
  })
  expect((await db.stats()).valueLog).toEqual({ files: 1, liveBytes: 4 * RECORD_BYTES, deadBytes: 0 })
  expect(await db.entries().toArray()).toEqual([['k00002', 'small'], ...entries.slice(6)])
  await expectNoStrayFiles({ db, storage })
})

test('a merge changes no table, and a read goes through its hints straight to the record', async () => {
  const { rig, live } = await partlyDead()
  const tablesAt = []
  rig.db.on('job', ({ kind }) => kind === 'value-log' && tablesAt.push(rig.db.stats().then(({ levels }) => levels)))
  await rig.db.collectGarbage()
  expect(await tablesAt[1]).toEqual(await tablesAt[0])
  rig.storage.reads.length = 0
  const { db, storage } = await rig.reopen()
  expect(storage.readsOf('vlog')).toEqual([])
  const [{ hintBytes }] = await valueFilesOf(db)
  for (const [key, value] of live.slice(2, 4)) expect(await db.get(key)).toBe(value)
  expect(storage.readsOf('vlog').map(({ length }) => length)).toEqual([hintBytes, RECORD_BYTES, RECORD_BYTES])
})

test('a record can move again and again', async () => {
  const { db, live } = await partlyDead({}, 1)
  while (live.length > 0) {
    await db.collectGarbage()
    expect((await db.stats()).valueLog).toEqual({ files: 1, liveBytes: live.length * RECORD_BYTES, deadBytes: 0 })
    expect(await db.entries().toArray()).toEqual(live)
    await db.delete(live.splice(live.length >> 1, 1)[0][0])
  }
  await db.collectGarbage()
  expect(await valueFilesOf(db)).toEqual([])
})

describe('with no call', () => {
  test('a segment that is mostly dead is merged', async () => {
    const { rig, db, live } = await partlyDead({ compaction: 'leveled' })
    const merged = { files: 1, liveBytes: 5 * RECORD_BYTES, deadBytes: 0 }
    await rig.idleUntil(async () => expect((await db.stats()).valueLog).toEqual(merged))
    expect(await db.entries().toArray()).toEqual(live)
  })

  test('one that is mostly live is left alone', async () => {
    const { db } = await partlyDead({ compaction: 'leveled' }, 4)
    await db.settle()
    expect((await db.stats()).jobs['value-log']).toBe(0)
  })

  test('small segments are joined', async () => {
    const { db } = await openRig()
    for (let i = 0; i < 40; i++) await db.put(`${i}`, noisyText(VALUE_BYTES, i)).then(() => db.flush())
    await db.settle()
    expect((await valueFilesOf(db)).length).toBeLessThan(8)
    for (let i = 0; i < 40; i++) expect(await db.get(`${i}`)).toBe(noisyText(VALUE_BYTES, i))
  })

  test.each(['leveled', 'tiered'])('random overwrites settle at under twice the live data (%s)', async (compaction) => {
    const { db } = await openRig({ compaction, memtableBytes: 2 ** 16, tableBytes: 2 ** 14, baseLevelBytes: 2 ** 16 })
    await fill(db, 300, { valueBytes: VALUE_BYTES })
    const below = randomFrom(1)
    const value = noisyText(VALUE_BYTES)
    for (let i = 0; i < 900; i++) await db.put(`k${String(below(300)).padStart(5, '0')}`, value)
    await db.settle()
    expect((await db.stats()).storedBytes).toBeLessThan(2 * 300 * VALUE_BYTES)
  })
})

describe.each([
  ['has found the key live', /^read .*vlog/],
  ['has copied its record', /^append .*vlog/],
])('while a merge that %s is paused', (_, pausedCall) => {
  async function paused() {
    const { rig: prepared, live } = await partlyDead({ mergeOperator: append })
    const gate = prepared.storage.gate(pausedCall)
    const rig = await prepared.reopen({ compaction: 'leveled', memtableBytes: 16_384 })
    await rig.idleUntil(() => expect(rig.events.job.at(-1)).toMatchObject({ kind: 'value-log', phase: 'start' }))
    await gate.reached
    return { rig, ...rig, gate, live }
  }

  test.each([
    ['a delete', (db, key) => db.delete(key), () => undefined],
    ['a clear', (db) => db.clear(), () => undefined],
    ['a small put', (db, key) => db.put(key, 'new'), () => 'new'],
    ['a large put', (db, key) => db.put(key, 'new'.repeat(2000)), () => 'new'.repeat(2000)],
    ['a merge', (db, key) => db.merge(key, '+'), (old) => `${old}+`],
  ])('%s wins, also after a reopen', async (_, write, outcome) => {
    const { rig, db, gate, live } = await paused()
    const [[key, old]] = live
    gate.letOthersPass()
    await write(db, key)
    await db.flush()
    // The tables are compacted too, so that nothing points at the record any more.
    await rig.idleUntil(async () =>
      expect(await inspect(db).versions(key)).not.toContainEqual(expect.objectContaining({ value: old })),
    )
    expect(await db.get(key)).toBe(outcome(old))
    const expected = await db.entries().toArray()
    gate.open()
    await db.settle()
    expect([await db.entries().toArray(), rig.events.error]).toEqual([expected, []])
    await expectNoStrayFiles(rig)
    const reopened = await rig.reopen()
    expect(await reopened.db.entries().toArray()).toEqual(expected)
  })

  test('a close cancels it and removes what it wrote', async () => {
    const { rig, db, storage, gate, live } = await paused()
    const [{ id }] = await valueFilesOf(db)
    const closed = db.close()
    await turns()
    gate.open()
    await closed
    expect(rig.events.job.at(-1)).toMatchObject({ kind: 'value-log', phase: 'cancelled' })
    const names = (await dataFiles(storage)).map(({ name }) => name)
    expect(names.filter((name) => name.endsWith('vlog'))).toEqual([valueFileName({ id })])
    expect(await (await rig.reopen()).db.entries().toArray()).toEqual(live)
  })
})

test('cursors keep reading across a merge, and the old segment goes with the last of them', async () => {
  const { rig, db, storage, live } = await partlyDead()
  const cursors = [db.entries(), db.entries({ reverse: true })]
  const firsts = await Promise.all(cursors.map((cursor) => cursor.nextBatch(1)))
  await db.delete(live[2][0])
  await db.collectGarbage()
  expect((await dataFiles(storage)).filter(({ name }) => name.endsWith('vlog')).length).toBe(2)
  expect([...firsts[0], ...(await cursors[0].toArray())]).toEqual(live)
  expect([...firsts[1], ...(await cursors[1].toArray())]).toEqual(live.toReversed())
  await eventually(() => expectNoStrayFiles(rig))
})

test('a merge keeps what a snapshot sees, until it closes', async () => {
  const { db, live } = await partlyDead()
  const snapshot = db.snapshot()
  const newer = await fill(db, 20, { valueBytes: VALUE_BYTES, seed: 1 })
  await db.collectGarbage()
  expect((await db.stats()).valueLog).toMatchObject({ liveBytes: 25 * RECORD_BYTES, deadBytes: 0 })
  expect(await db.entries({ snapshot }).toArray()).toEqual(live)
  snapshot.close()
  await db.collectGarbage()
  expect((await db.stats()).valueLog).toMatchObject({ liveBytes: 20 * RECORD_BYTES, deadBytes: 0 })
  expect(await db.entries().toArray()).toEqual(newer)
})
