import { describe, expect, test } from 'vitest'
import { Machine } from './machine/machine.js'
import { busyScenario, checkResumes, sweep } from './sweep.js'

const keyAt = (i) => `k${String(i).padStart(5, '0')}`

test.each(['directory', 'quota', 'indexeddb'])(
  'a disk (%s) that fills at any write loses nothing, is still read, and is written again once it has space',
  async (kind) => {
    const scenario = async (session, machine, arm) => {
      await busyScenario(session, machine, arm)
      expect(await session.scan('')).toBe(undefined)
      await checkResumes(session, machine)
    }
    const fault = (machine) => machine.leaveFree(machine.random.below(20))
    const machines = await sweep({ scenario, fault, kind, isTarget: ({ call }) => /append|replace/.test(call) })
    expect(machines.length).toBeGreaterThan(30)
  },
  600_000,
)

/** Puts until the disk refuses, and resolves to how many went in. */
async function fill(session, machine, valueBytes, from = 0) {
  for (let i = from; ; i++) {
    const code = await session.write({ type: 'put', key: keyAt(i), value: machine.random.text(valueBytes) })
    if (!code) continue
    expect(code).toBe('VARVE_FULL')
    return i - from
  }
}

const SHAPES = [
  ['all in the log', { memtableBytes: 1 << 20 }, 300],
  ['in tables', { memtableBytes: 16_384, valueLogThreshold: Infinity }, 300],
  ['in the value log', { memtableBytes: 16_384 }, 1000],
  ['written in buffered mode', { memtableBytes: 16_384, durability: 'buffered' }, 300],
]

describe.each(SHAPES)('with the data %s', (_, shape, valueBytes) => {
  const options = { tableBytes: 8192, baseLevelBytes: 32_768, blockBytes: 1024, ...shape }

  /** Fills a disk, lets `escape(session, count)` free space, and checks that a share of the data fits again. */
  async function escapeFrom(kind, share, getOut) {
    const machine = new Machine(1, kind)
    machine.leaveFree(500_000)
    const hasEnded = await machine.run({ options }, async (session) => {
      const count = await fill(session, machine, valueBytes)
      expect(count * valueBytes).toBeGreaterThan(150_000)
      expect(await session.scan('')).toBe(undefined)
      await getOut(session, count, machine)
      expect(await fill(session, machine, valueBytes, 10_000)).toBeGreaterThan(share * count)
    })
    expect(hasEnded).toBe(true)
    expect(await machine.run({ options })).toBe(true)
  }

  const clear = async (session, bounds) => expect(await session.write({ type: 'clear', bounds })).toBe(undefined)

  test('deleting every other key gets out of a disk that the database has filled', () =>
    escapeFrom('directory', 0.3, async (session, count) => {
      for (let i = 0; i < count; i += 2) expect(await session.write({ type: 'delete', key: keyAt(i) })).toBe(undefined)
    }))

  test('a clear gets out when another program has taken the last byte', () =>
    escapeFrom('directory', 0.3, (session, _count, machine) => {
      machine.leaveFree(0)
      return clear(session)
    }))

  if (shape.durability) return

  test('a clear gets out of a quota', () => escapeFrom('quota', 0.7, (session) => clear(session)))
})

test('clearing old tables gets out of a quota, although the flush that is due does not fit', async () => {
  const machine = new Machine(2, 'quota')
  const options = { memtableBytes: 1 << 20, tableBytes: 65_536, valueLogThreshold: Infinity, blockBytes: 4096 }
  const put = (key) => ({ type: 'put', key, value: machine.random.text(20_000) })
  const hasEnded = await machine.run({ options }, async (session) => {
    for (let i = 0; i < 30; i++) await session.write(put(`a${i}`))
    await session.maintain('compact')
    for (let i = 0; i < 20; i++) await session.write(put(`b${i}`))
    machine.leaveFree(0)
    expect(await session.write({ type: 'clear', bounds: { lt: 'b' } })).toBe(undefined)
    expect(await session.write(put('c'))).toBe(undefined)
    expect((await session.db.stats()).storedBytes).toBeLessThan(450_000)
  })
  expect(hasEnded).toBe(true)
  expect(await machine.run({ options })).toBe(true)
})

async function clearWhenFull(session, machine, arm) {
  for (let i = 0; i < 12; i++) {
    await session.write({ type: 'put', key: keyAt(i), value: machine.random.text(1000) })
    if (i % 5 === 4) await session.maintain('flush')
  }
  machine.leaveFree(0)
  arm()
  expect(await session.write({ type: 'clear', bounds: { lt: keyAt(11) } })).toBe(undefined)
  expect(await session.write({ type: 'put', key: 'after', value: 'fits' })).toBe(undefined)
}

test.each(['power', 'kill'])(
  'a crash (%s) at any step of the escape leaves the clear whole or absent',
  async (fault) => {
    const options = { memtableBytes: 8192, compaction: 'manual' }
    const machines = await sweep({ scenario: clearWhenFull, fault, kind: 'quota', options })
    expect(machines.length).toBeGreaterThan(15)
  },
)

// The seed decides whether a flush races the clear for the space that the reserve frees.
const SEEDS = Array.from({ length: 20 }, (_, i) => i + 1)

test.each(SEEDS)('a database that was closed on a full disk opens, and is cleared (seed %i)', async (seed) => {
  const machine = new Machine(seed, 'quota')
  machine.leaveFree(100_000)
  await machine.run({}, async (session) => {
    await fill(session, machine, 500)
    await session.maintain('close')
  })
  machine.leaveFree(0)
  const hasEnded = await machine.run({}, async (session) => {
    expect(await session.write({ type: 'clear' })).toBe(undefined)
    expect(await fill(session, machine, 500)).toBeGreaterThan(50)
  })
  expect(hasEnded).toBe(true)
})
