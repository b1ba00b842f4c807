// Faults that users of other stores have met after a crash. The machine checks the contents at every open; these
// tests state the expected values as well.
import { expect, test } from 'vitest'
import { Machine } from './machine/machine.js'
import { sweep } from './sweep.js'

const CRASHES = [
  ['kill', 'relaxed'],
  ['power', 'strict'],
]

async function run(machine, setting, body) {
  expect(await machine.run(setting, body)).toBe(true)
}

test.each(CRASHES)('after a clear, one put and a crash (%s), only that key is left', async (ending, durability) => {
  for (let seed = 0; seed < 4; seed++) {
    const machine = new Machine(seed)
    const options = { durability, memtableBytes: seed % 2 ? 16_384 : 1 << 20, tableBytes: 8192 }
    await run(machine, { options, ending }, async (session) => {
      for (let i = 0; i < 1000; i++) {
        session.write({ type: 'put', key: `k${i}`, value: machine.random.text(i % 20 ? 5 : 500) })
      }
      await session.write({ type: 'clear' })
      await session.write({ type: 'put', key: 'z', value: 'last' })
      await session.sleep(seed * 4)
    })
    await run(machine, { options }, async ({ db }) => expect(await db.entries().toArray()).toEqual([['z', 'last']]))
  }
})

test.each(CRASHES)(
  'a hundred merges read 100 at every step of their flush, and after a %s there',
  async (fault, durability) => {
    let readCount = 0
    const scenario = async (session, machine, arm) => {
      for (let i = 0; i < 100; i++) session.write({ type: 'merge', keyspace: 'sums', key: 'n', value: 1 })
      await session.drain()
      arm()
      // Reading a table is a storage call too, so this reads between the calls of the flush.
      machine.trace = (line) => {
        if (/^(read|--)/.test(line)) return
        readCount++
        queueMicrotask(() => session.isDead || session.read('get', 'sums', 'n'))
      }
      await session.maintain('flush')
    }
    const afterwards = (machine) => {
      machine.trace = undefined
      return run(machine, {}, async ({ db }) => expect(await db.keyspace('sums').get('n')).toBe(100))
    }
    const machines = await sweep({ scenario, fault, options: { durability, memtableBytes: 65_536 }, afterwards })
    expect(machines.length).toBeGreaterThan(8)
    expect(readCount).toBeGreaterThan(machines.length)
  },
)

test.each(CRASHES)(
  'a small and a large value keep their expiry through a crash (%s) and a collection',
  async (ending, durability) => {
    const machine = new Machine(1)
    const values = ['small', machine.random.text(1000)]
    await run(machine, { options: { durability }, ending }, async (session) => {
      await session.batch(values.map((value, i) => ({ type: 'put', key: `k${i}`, value, ttl: 10_000 })))
      machine.nowMs += 5000
    })
    await run(machine, {}, async ({ db }) => {
      await db.collectGarbage()
      machine.nowMs += 4000
      expect(await db.values().toArray()).toEqual(values)
      machine.nowMs += 2000
      expect(await db.getMany(['k0', 'k1'])).toEqual([undefined, undefined])
    })
  },
)

test.each(CRASHES)(
  'values at each size where the path changes come back the same after a %s',
  async (ending, durability) => {
    const machine = new Machine(2)
    const options = { durability, valueEncoding: 'utf8', valueLogThreshold: 4096, memtableBytes: 100_000 }
    const values = [65_535, 65_536, 4095, 4096, 4097, 250_000].map((length) => machine.random.text(length))
    const check = async ({ db }) => expect(await db.values().toArray()).toEqual(values)
    await run(machine, { options, ending }, async (session) => {
      for (const [i, value] of values.entries()) await session.write({ type: 'put', key: `k${i}`, value })
    })
    await run(machine, { options, ending }, async (session) => {
      await check(session)
      await session.maintain('flush')
    })
    await run(machine, { options }, check)
  },
)

test('a buffered write reaches the log by itself', async () => {
  const machine = new Machine(3)
  await run(machine, { ending: 'kill' }, async (session) => {
    await session.write({ type: 'put', key: 'first', value: 'starts the log' })
    await session.write({ type: 'put', key: 'k', value: 'v' }, 'buffered')
    await session.sleep(20)
  })
  await run(machine, {}, async ({ db }) => expect(await db.get('k')).toBe('v'))
})

test('writes behind a hole do not come back once their sequences belong to others', async () => {
  const put = (key, value) => ({ type: 'put', key, value })
  const machine = new Machine(4, 'indexeddb')
  // Each kill leaves an unsynced log. Only the newest of them survives the power cut.
  await run(machine, { ending: 'kill' }, (session) => session.write(put('a', 'kept'), 'strict'))
  await run(machine, { ending: 'kill' }, (session) => session.write(put('b', 'lost')))
  await run(machine, { ending: 'kill' }, (session) => session.write(put('c', 'behind the hole')))
  const [, hole, stale] = [...machine.disk.files.keys()].filter((name) => name.endsWith('.wal'))
  machine.disk.letTimePass()
  machine.disk.cutPower(machine.random, (changes) => !changes.some(({ key }) => key[0] === hole))
  machine.ledger.notePowerCut()
  expect(machine.disk.files.get(stale).length).toBeGreaterThan(0)
  // The file keeps its number taken. Were it deleted, a power cut could bring it back behind a newer log.
  await run(machine, {}, (session) => session.maintain('close'))
  expect(machine.disk.files.has(stale)).toBe(true)
  await run(machine, { ending: 'kill' }, (session) => session.write(put('d', 'takes the sequence of b')))
  await run(machine, {}, async (session) => {
    expect(await session.db.keys().toArray()).toEqual(['a', 'd'])
    await session.maintain('flush')
    expect(machine.disk.files.has(stale)).toBe(false)
  })
})
