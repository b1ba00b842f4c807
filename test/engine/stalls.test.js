import { describe, expect, test } from 'vitest'
import { rejectsWith } from '../support/api.js'
import { damage, dataFiles, eventually, noisyText, openRig, SMALL, turns } from '../support/engine.js'

const KEY_COUNT = 500
const statesOf = (rig) => rig.events.stall.map(({ state }) => state)

/** Writes at random until stopped. `written` has what has been acknowledged. */
function startWriter(db) {
  const writer = { written: new Map(), count: 0, isStopped: false }
  const write = async () => {
    while (!writer.isStopped) {
      const [key, value] = [`k${1000 + ((writer.count * 7919) % KEY_COUNT)}`, noisyText(500, writer.count)]
      await db.put(key, value)
      writer.written.set(key, value)
      writer.count++
    }
  }
  writer.ended = write()
  return writer
}

const heldFor = (rig, reason) =>
  eventually(() => expect(rig.events.stall.at(-1)).toEqual({ state: 'held', reason: expect.stringMatching(reason) }))

async function expectHeld(writer) {
  const { count } = writer
  await turns()
  expect(writer.count).toBe(count)
}

async function expectAllWritten(db, writer) {
  writer.isStopped = true
  await writer.ended
  expect(new Map(await db.entries().toArray())).toEqual(writer.written)
}

describe.each(['leveled', 'tiered'])('under %s compaction that does not get on', (compaction) => {
  async function stall() {
    const rig = await openRig({ ...SMALL, compaction })
    const gate = rig.storage.gate(/^read .*sst/)
    const writer = startWriter(rig.db)
    await heldFor(rig, /level 0 has 3\d tables/)
    return { rig, gate, writer }
  }

  test('writers are slowed, then held, then released, and reads go on', async () => {
    const { rig, gate, writer } = await stall()
    expect(rig.events.stall.find(({ state }) => state === 'slowed').reason).toMatch(/level 0 has 2[01] tables/)
    await expectHeld(writer)
    expect(new Map(await rig.db.entries().toArray())).toEqual(writer.written)
    gate.open()
    await expectAllWritten(rig.db, writer)
    await rig.db.settle()
    expect(statesOf(rig).at(-1)).toBe('released')
    expect((await rig.db.stats()).stalledMs).toBeGreaterThan(0)
  })

  test('a close finishes the write that is held', async () => {
    const { rig, gate, writer } = await stall()
    writer.isStopped = true
    const closed = rig.db.close()
    await writer.ended
    gate.open()
    await closed
    await expectAllWritten((await rig.reopen()).db, writer)
  })

  test('a manual compaction and a held writer do not wait for each other', async () => {
    const { rig, gate, writer } = await stall()
    const compacted = rig.db.compact({ prefix: 'nothing' })
    await turns()
    gate.open()
    await compacted
    await expectAllWritten(rig.db, writer)
  })
})

test('writers are held while memtables wait for a flush, so memory stays bounded', async () => {
  const rig = await openRig(SMALL)
  const gate = rig.storage.gate(/^append .*sst/)
  const writer = startWriter(rig.db)
  await heldFor(rig, /memtables/)
  await expectHeld(writer)
  expect((await rig.db.stats()).memtable.bytes).toBeLessThanOrEqual(4 * SMALL.memtableBytes)
  gate.open()
  await expectAllWritten(rig.db, writer)
  expect(statesOf(rig)).toEqual(['held', 'released'])
})

test('level 0 never stalls the manual strategy, and another strategy works off what it left', async () => {
  const manual = await openRig({ ...SMALL, compaction: 'manual' })
  for (let i = 0; i < 40; i++) await manual.db.put('k', `${i}`).then(() => manual.db.flush())
  expect([(await manual.db.stats()).levels[0].tables.length, manual.events.stall]).toEqual([40, []])
  const { db } = await manual.reopen({ compaction: 'leveled' })
  await db.put('l', 'next')
  expect(await db.values().toArray()).toEqual(['39', 'next'])
})

test('a held writer gets the error that keeps compaction from releasing it, and writes resume when it goes', async () => {
  const manual = await openRig({ ...SMALL, compaction: 'manual' })
  for (let i = 0; i < 32; i++) await manual.db.put('k', `${i}`).then(() => manual.db.flush())
  const names = (await dataFiles(manual.storage)).map(({ name }) => name)
  for (const name of names) await damage(manual.storage, name, 0)
  const { db, storage } = await manual.reopen({ compaction: 'leveled' })
  await rejectsWith(db.put('l', 'refused'), 'CORRUPT', '.sst')
  for (const name of names) await damage(storage, name, 0)
  await db.put('m', 'next')
  expect(await db.values().toArray()).toEqual(['31', 'next'])
})
