import { describe, expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { append, counter } from '../../src/index.ts'
import { LOCATIONS, openForTest, rejectsWith } from '../support/api.js'
import { fill, openRig, SMALL } from '../support/engine.js'

const storedVersions = async (db, key) =>
  (await inspect(db).versions(key)).map(({ type, value }) => (type === 'delete' ? type : `${type} ${value}`))

describe.each(LOCATIONS)('on %s', (_, newLocation) => {
  test.each([
    ['one memtable', false],
    ['a table for each write', true],
  ])('a counter under three snapshots compacts to Put 3, Merge +7, Put 5, from %s', async (_, flushes) => {
    const db = await openForTest({ mergeOperator: counter, compaction: 'manual' }, newLocation())
    const snapshots = []
    for (const step of '=0 +1 +2 snapshot +3 +4 snapshot +5 =2 +1 +2 snapshot'.split(' ')) {
      if (step === 'snapshot') snapshots.push(db.snapshot())
      else await db[step[0] === '=' ? 'put' : 'merge']('k', Number(step.slice(1)))
      if (flushes) await db.flush()
    }
    await db.compact()
    expect((await storedVersions(db, 'k')).reverse()).toEqual(['put 3', 'merge 7', 'put 5'])
    expect(await Promise.all(snapshots.map((snapshot) => db.get('k', { snapshot })))).toEqual([3, 10, 5])
    for (const snapshot of snapshots) snapshot.close()
    await db.compact()
    expect(await storedVersions(db, 'k')).toEqual(['put 5'])
  })
})

test('an operand after a snapshot is not merged into what the snapshot reads', async () => {
  const { db } = await openRig({ mergeOperator: append })
  await db.merge('k', 'a')
  const snapshot = db.snapshot()
  await db.merge('k', 'b')
  await db.compact()
  for (const reverse of [false, true]) {
    expect(await db.values({ snapshot, reverse }).toArray()).toEqual(['a'])
    expect(await db.values({ reverse }).toArray()).toEqual(['ab'])
  }
})

test('operands and deletes stay what they are while the key has an older version deeper down', async () => {
  const { db, finished } = await openRig({ mergeOperator: append })
  await fill(db, 5000)
  await db.put('deleted', 'old')
  await db.put('merged', 'old')
  await db.compact()
  await db.delete('deleted')
  for (const operand of 'abcd') await db.merge('merged', operand).then(() => db.flush())
  await db.settle()
  expect(finished().at(-1).kind).toBe('l0-to-l0')
  expect(await storedVersions(db, 'merged')).toEqual(['merge abcd', 'put old'])
  expect(await storedVersions(db, 'deleted')).toEqual(['delete', 'put old'])
  expect(await db.getMany(['merged', 'deleted'])).toEqual(['oldabcd', undefined])
})

test("a key's versions stay in one table, however many a table should hold", async () => {
  const { db } = await openRig({ tableBytes: 256, blockBytes: 32 })
  const snapshots = []
  for (let i = 0; i < 50; i++) {
    await fill(db, 3, { seed: i })
    snapshots.push([db.snapshot(), await db.get('k00001')])
  }
  await db.compact()
  const versions = await inspect(db).versions('k00001')
  expect([versions.length, new Set(versions.map(({ table }) => table)).size]).toEqual([50, 1])
  for (const [snapshot, value] of snapshots) expect(await db.get('k00001', { snapshot })).toBe(value)
})

describe.each([
  ['small', 'base'],
  ['large', 'base'.repeat(2000)],
])('an operator that throws over a %s base', (_, base) => {
  const fussy = {
    name: 'fussy',
    fullMerge(_key, existing = '', operands) {
      if (operands.includes('!')) throw new RangeError('no shouting')
      return existing + operands.join('')
    },
  }

  async function spoiled(compaction) {
    const rig = await openRig({ ...SMALL, compaction, mergeOperator: fussy })
    await rig.db.put('bad', base)
    for (const operand of ['1', '!', '2']) {
      await rig.db.merge('bad', operand)
      await rig.db.merge('good', operand === '!' ? '-' : operand)
      await fill(rig.db, 1000)
    }
    await rig.db.settle()
    await rig.db.compact()
    return rig
  }

  test.each(['leveled', 'tiered'])('fails only that key, and %s compaction goes on', async (compaction) => {
    const { db, events, finished } = await spoiled(compaction)
    await rejectsWith(db.get('bad'), 'MERGE_FAILED', 'bad')
    await expect(db.get('bad')).rejects.toMatchObject({ cause: { message: 'no shouting' } })
    await rejectsWith(db.entries().toArray(), 'MERGE_FAILED', 'fussy')
    expect(await db.values({ gt: 'bad', limit: 1 }).toArray()).toEqual(['1-2'])
    expect(await storedVersions(db, 'good')).toEqual(['put 1-2'])
    await db.settle()
    expect([events.error, events.job.length]).toEqual([[], 2 * finished().length])
  })

  test('loses nothing: a corrected operator reads the key', async () => {
    const mergeOperator = { name: 'fussy', fullMerge: (_key, existing = '', operands) => existing + operands.join('') }
    const { db } = await (await spoiled()).reopen({ mergeOperator })
    expect(await db.get('bad')).toBe(`${base}1!2`)
    await db.compact()
    expect(await storedVersions(db, 'bad')).toEqual([`put ${base}1!2`])
  })

  test('is healed by a later put', async () => {
    const { db } = await spoiled()
    await db.put('bad', 'new')
    await db.merge('bad', 'er')
    expect(await db.get('bad')).toBe('newer')
    await db.compact()
    expect(await storedVersions(db, 'bad')).toEqual(['put newer'])
    expect((await db.stats()).valueLog.files).toBe(0)
  })
})
