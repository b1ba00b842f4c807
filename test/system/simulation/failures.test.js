import { expect, test } from 'vitest'
import { File } from './machine/disk.js'
import { Machine } from './machine/machine.js'

const put = (key, value = 'value') => ({ type: 'put', key, value })

/** Runs `body(session, trouble)`. Calls that match `trouble.pattern` fail while it is set. */
async function withTrouble(machine, body, options) {
  const trouble = { pattern: undefined }
  const faultAt = ({ call, name }) => (trouble.pattern?.test(`${call} ${name}`) ? 'IO' : undefined)
  expect(await machine.run({ options, faultAt }, (session) => body(session, trouble))).toBe(true)
  expect(await machine.run({})).toBe(true)
}

test.each([
  ['log', /^sync .*wal/],
  ['table', /^sync .*sst/],
  ['manifest', /^sync .*manifest/],
])('a %s whose sync has failed is never synced again, and nothing depends on it', async (_, pattern) => {
  const machine = new Machine(1)
  const calls = []
  machine.trace = (line) => calls.push(line)
  await withTrouble(machine, async (session, trouble) => {
    await session.write(put('before'))
    trouble.pattern = pattern
    const codes = [await session.write(put('during'), 'strict'), await session.maintain('flush')]
    expect(codes).toContain('VARVE_IO')
    trouble.pattern = undefined
    expect(await session.write(put('after'), 'strict')).toBe(undefined)
    expect(await session.maintain('flush')).toBe(undefined)
  })
  const failed = calls.filter((line) => line.endsWith(' IO')).map((line) => line.slice(0, -2))
  expect(failed.length).toBeGreaterThan(0)
  for (const line of failed) expect(calls.findLast((other) => other.startsWith(line))).toBe(`${line}IO`)
  expect(new Set(failed).size).toBe(failed.length)
})

test('what a log held when its sync failed goes to a table without being asked', async () => {
  await withTrouble(new Machine(2), async (session, trouble) => {
    await session.write(put('before'))
    trouble.pattern = /^sync .*wal/
    expect(await session.write(put('during'), 'strict')).toBe('VARVE_IO')
    await session.sleep(500)
    expect((await session.db.stats()).jobs.flush).toBe(1)
    expect(await session.db.keys().toArray()).toEqual(['before'])
  })
})

test('a write that a failed sync rejected is not counted by the sync of a later, empty log', async () => {
  await withTrouble(new Machine(7), async (session, trouble) => {
    await session.write(put('before'))
    trouble.pattern = /^sync .*wal/
    expect(await session.write(put('unsynced'), 'strict')).toBe('VARVE_IO')
    trouble.pattern = /^append .*wal/
    expect(await session.write(put('unlogged'))).toBe('VARVE_IO')
    trouble.pattern = undefined
    expect(await session.batch([], 'strict')).toBe(undefined)
    await session.sleep(500)
  })
})

test('a backup leaves out a later write whose sync then fails', async () => {
  await withTrouble(new Machine(8), async (session, trouble) => {
    await session.write(put('before'), 'strict')
    trouble.pattern = /^sync .*wal/
    const backedUp = session.backup()
    // The write is in the log by the time that the backup pins it.
    await undefined
    expect(await session.write(put('unsynced'), 'strict')).toBe('VARVE_IO')
    expect(await backedUp).toBe(undefined)
    trouble.pattern = undefined
  })
})

test('a failing flush is reported, retried ever less often, and succeeds once it can', async () => {
  await withTrouble(new Machine(3), async (session, trouble) => {
    trouble.pattern = /sst/
    await session.write(put('a'))
    expect(await session.maintain('flush')).toBe('VARVE_IO')
    const creations = () => session.errors.filter(({ message }) => message.includes('create')).length
    await session.sleep(10_000)
    const early = creations()
    await session.sleep(10_000)
    expect(early).toBeGreaterThan(4)
    expect(early).toBeLessThan(10)
    expect(creations() - early).toBe(1)
    trouble.pattern = undefined
    await session.sleep(31_000)
    expect((await session.db.stats()).jobs.flush).toBe(1)
  })
})

test.each([
  ['flush', /^create .*sst/],
  ['compaction', /^read .*sst/],
])('writes that wait for a failing %s get its error, and go on once it works', async (_, pattern) => {
  const machine = new Machine(4)
  const body = async (session, trouble) => {
    trouble.pattern = pattern
    let code
    for (let i = 0; i < 2000 && !code; i++) code = await session.write(put(`k${i % 3}`, machine.random.text(80)))
    expect(code).toBe('VARVE_IO')
    expect(session.errors.length).toBeGreaterThan(0)
    trouble.pattern = undefined
    expect(await session.write(put('after'), 'strict')).toBe(undefined)
  }
  await withTrouble(machine, body, { memtableBytes: 256 })
})

test('a file that would not go is removed later', async () => {
  const machine = new Machine(5)
  await withTrouble(machine, async (session, trouble) => {
    trouble.pattern = /^remove/
    await session.write(put('a'))
    await session.maintain('flush')
    const logs = () => [...machine.disk.files.keys()].filter((name) => name.endsWith('.wal'))
    expect(logs()).toHaveLength(1)
    trouble.pattern = undefined
    await session.maintain('settle')
    expect(logs()).toEqual([])
  })
})

test('buffered writes that cannot be logged hold back later ones, and close reports them', async () => {
  await withTrouble(new Machine(6), async (session, trouble) => {
    await session.write(put('logged'))
    await session.write(put('buffered'), 'buffered')
    trouble.pattern = /^(append|create)/
    expect(await session.write(put('later'))).toBe('VARVE_IO')
    expect(await session.db.keys().toArray()).toEqual(['buffered', 'logged'])
    expect(await session.maintain('close')).toBe('VARVE_IO')
  })
})

test.each([
  ['log', /^sync .*wal/, (session) => session.write(put('doubtful'), 'strict')],
  ['manifest', /^sync .*manifest/, (session) => session.maintain('flush')],
])('a failed sync of the %s, a kill, and a power cut in the next process lose nothing', async (_, pattern, sync) => {
  for (let seed = 0; seed < 8; seed++) {
    const machine = new Machine(seed)
    let next = 'nothing'
    const faultAt = ({ call, name }) => {
      if (next === 'kill') return next
      if (next !== 'IO' || !pattern.test(`${call} ${name}`)) return undefined
      next = 'kill'
      return 'IO'
    }
    await machine.run({ faultAt, ending: 'kill' }, async (session) => {
      await session.write(put('before'))
      next = 'IO'
      await sync(session)
      await session.sleep(500)
    })
    expect([machine.counts.failures, machine.counts.kill]).toEqual([1, 1])
    await machine.run({}, (session) => session.write(put('after'), 'strict'))
    const check = async ({ db }) => expect(await db.getMany(['before', 'after'])).toEqual(['value', 'value'])
    expect(await machine.run({}, check)).toBe(true)
  }
})

/** Fails the first call that matches with `fault`, and with `next` the call after it. */
function failingOnce(pattern, fault, next) {
  const faults = [fault, next]
  return ({ call, name }) => (faults.length < 2 || pattern.test(`${call} ${name}`) ? faults.shift() : undefined)
}

test('a copy of the manifest that fails with FULL may have taken its name, which is then synced', async () => {
  for (let seed = 0; seed < 24; seed++) {
    const machine = new Machine(seed)
    let faultAt
    await machine.run({ faultAt: (call) => faultAt?.(call), ending: 'kill' }, async (session) => {
      await session.write(put('flushed'))
      await session.maintain('flush')
      await session.write(put('before'))
      faultAt = failingOnce(/^sync .*manifest/, 'IO', 'kill')
      await session.maintain('flush')
    })
    const [noSpace, powerCut] = [
      failingOnce(/^replace .*manifest/, 'FULL'),
      failingOnce(/^replace VARVE/, undefined, 'power'),
    ]
    await machine.run({ faultAt: (call) => noSpace(call) ?? powerCut(call) })
    expect(await machine.run({}, async ({ db }) => expect(await db.get('flushed')).toBe('value'))).toBe(true)
  }
})

test('a log whose sync failed is copied even if there was no space to copy an earlier one', async () => {
  for (let seed = 0; seed < 8; seed++) {
    const machine = new Machine(seed)
    const write = (key) => (session) => session.write(put(key))
    await machine.run({ ending: 'kill' }, write('first'))
    const [first] = [...machine.disk.files.keys()].filter((name) => name.endsWith('.wal'))
    const faultAt = ({ call, name }) => (call === 'replace' && name === first ? 'FULL' : undefined)
    await machine.run({ faultAt, ending: 'kill' }, write('second'))
    const second = [...machine.disk.files.keys()].findLast((name) => name.endsWith('.wal'))
    machine.disk.files.get(second).failSync()
    await machine.run({ faultAt }, (session) => session.write(put('third'), 'strict'))
    expect(await machine.run({}, async ({ db }) => expect(await db.keys().toArray()).toHaveLength(3))).toBe(true)
  }
})

test('a record that was cut off its log, and comes back, loses to the write that took its sequence', async () => {
  const machine = new Machine(9)
  let log
  let soundBytes
  await machine.run({ ending: 'kill' }, async (session) => {
    await session.write(put('a'), 'strict')
    log = [...machine.disk.files.keys()].find((name) => name.endsWith('.wal'))
    soundBytes = machine.disk.files.get(log).length
    await session.db.put('rejected', 'value')
  })
  const withRejected = File.holding(machine.disk.files.get(log).bytes)
  machine.disk.files.get(log).truncate(soundBytes)
  await machine.run({ ending: 'kill' }, (session) => session.write(put('b'), 'strict'))
  machine.disk.link(log, withRejected)
  const hasEnded = await machine.run({}, async (session) => {
    expect(await session.db.keys().toArray()).toEqual(['a', 'b'])
    expect(await session.verify()).toBe(undefined)
  })
  expect(hasEnded).toBe(true)
})
