import { expect, test } from 'vitest'
import { Machine } from './machine/machine.js'
import { busyScenario, sweep, sweepBusy, sweepCurrentFile, sweepTwice } from './sweep.js'

const LIMIT_MS = 600_000

test('the swept workload flushes, compacts, rotates the manifest and collects garbage', async () => {
  const machine = new Machine(0)
  const calls = []
  machine.trace = (line) => calls.push(line)
  await machine.run({ options: { memtableBytes: 1024 } }, async (session) => {
    await busyScenario(session, machine, () => {})
    const { jobs } = await session.db.stats()
    expect(
      Math.min(jobs.flush, jobs['l0-to-base'] + jobs['l0-to-l0'] + jobs.manual, jobs['value-log']),
    ).toBeGreaterThan(0)
  })
  expect(calls.filter((line) => /^remove .*manifest/.test(line)).length).toBeGreaterThan(0)
})

test.each([
  ['a power cut', 'directory', 'power'],
  ['a kill', 'directory', 'kill'],
  ['an I/O error', 'directory', 'IO'],
  ['a power cut', 'indexeddb', 'power'],
])(
  '%s at any storage call (%s) loses nothing that was promised',
  async (_, kind, fault) => expect((await sweepBusy(fault, kind)).length).toBeGreaterThan(100),
  LIMIT_MS,
)

test.each(['kill', 'IO', 'FULL'])('a power cut right after a fault (%s) at any call loses nothing', async (fault) => {
  expect((await sweepTwice(fault, 0)).length).toBeGreaterThan(20)
})

test('a kill while the manifest is replaced, and a power cut after the next open, lose nothing', async () => {
  for (let seed = 0; seed < 40; seed++) expect((await sweepCurrentFile(seed)).length).toBeGreaterThan(0)
})

async function collectValueLog(session, { random }, arm) {
  const put = (key) => ({ type: 'put', key, value: random.text(150) })
  session.batch(['a', 'b', 'c', 'd'].map(put))
  await session.maintain('flush')
  session.batch([put('a'), put('e'), { type: 'delete', key: 'c' }])
  session.db.on('job', ({ kind, phase }) => {
    if (kind !== 'value-log' || phase !== 'start') return
    arm()
    session.write(put('b'), 'strict')
  })
  await session.maintain('collectGarbage')
  await session.drain()
}

test.each(['power', 'kill'])(
  'a crash (%s) at any step of a garbage collection, and then at any step of the recovery, loses nothing',
  async (fault) => {
    const options = { compaction: 'manual' }
    let step = 0
    for (let hasCrashed = true; hasCrashed; step++) {
      const faultAt = ({ number }) => (number === step ? 'power' : undefined)
      const afterwards = (machine) => machine.run({ options, faultAt })
      const machines = await sweep({ scenario: collectValueLog, fault, options, afterwards, seed: step })
      expect(machines.length).toBeGreaterThan(10)
      hasCrashed = machines.some(({ counts }) => counts.inRecovery > 0)
    }
    expect(step).toBeGreaterThan(6)
  },
  LIMIT_MS,
)
