// Runs one scenario again and again, with a fault at its first storage call, then at its second, and so on.
import assert from 'node:assert/strict'
import { Indexes } from './machine/indexes.js'
import { Machine } from './machine/machine.js'

const close = (session) => session.maintain('close')

/**
 * `scenario(session, machine, arm)` calls `arm()` where the faults are to begin. `fault` is what `faultAt` gives,
 * or a function of the machine that does its own harm. `before` and `afterwards` get the machine around the scenario.
 * Resolves to the machine of each run.
 */
export async function sweep({ scenario, fault, options, kind, seed = 0, isTarget = () => true, ...around }) {
  const machines = []
  for (let step = 0; ; step++) {
    const machine = new Machine(seed, kind)
    let left = Infinity
    const faultAt = (call) => {
      if (!isTarget(call) || left-- !== 0) return undefined
      return typeof fault === 'function' ? fault(machine) : fault
    }
    const arm = () => {
      left = step
    }
    try {
      await around.before?.(machine)
      await machine.run({ options, faultAt }, (session) => scenario(session, machine, arm))
      await around.afterwards?.(machine)
      assert(await machine.run({ options }, close))
    } catch (error) {
      throw new Error(`At step ${step} of seed ${seed}: ${error.message}`, { cause: error })
    }
    if (left >= 0) return machines
    machines.push(machine)
  }
}

/** Flushes, compacts, rotates the manifest and collects garbage, with writes and reads in between. */
export async function busyScenario(session, machine, arm) {
  const { random } = machine
  const put = (key, length) => ({ type: 'put', key, value: random.text(length) })
  arm()
  for (let round = 0; round < 4; round++) {
    session.batch([put('hot', 150), put(`large${round}`, 120), put(`small${round}`, 9)], 'strict')
    session.write({ type: 'merge', key: 'hot', value: `+${round}` }, 'buffered')
    session.write({ type: round === 2 ? 'delete' : 'merge', key: 'small0', value: '!' }, 'relaxed')
    if (round === 3) session.write({ type: 'clear', bounds: { gte: 'large1', lt: 'large2' } })
    session.maintain('flush')
    session.write({ type: 'merge', keyspace: 'sums', key: 'rounds', value: 1 }, round % 2 ? 'strict' : 'relaxed')
    session.scan('')
    await session.drain()
  }
  await session.maintain('settle')
  await session.maintain('compact')
}

/** With space again, writes resume in the same process, and no file is left that the database does not count. */
export async function checkResumes(session, machine) {
  machine.leaveFree(Infinity)
  machine.endFaults()
  assert.equal(await session.scan(''), undefined)
  assert.equal(await session.write({ type: 'put', key: 'resumed', value: 'yes' }, 'strict'), undefined)
  assert.equal(await session.maintain('compact'), undefined)
  assert.equal(await session.maintain('settle'), undefined)
  const counted = [...machine.disk.files].filter(([name]) => !name.startsWith('VARVE'))
  const bytes = counted.reduce((sum, [, file]) => sum + file.length, 0)
  assert.equal(bytes, (await session.db.stats()).storedBytes, `left behind among ${counted.map(([name]) => name)}`)
}

/** A second blow right after the first: the power goes as soon as a call has failed, or a killed process is back. */
export function sweepTwice(fault, seed, kind) {
  const scenario = async (session, { random }, arm) => {
    arm()
    for (const durability of ['strict', 'relaxed', 'relaxed']) {
      if (await session.write({ type: 'put', key: durability, value: random.text(8) }, durability)) return
      if (durability === 'relaxed' && (await session.maintain('flush'))) return
    }
  }
  return sweep({
    scenario,
    fault,
    kind,
    seed,
    options: { memtableBytes: 256 },
    afterwards: (machine) => machine.run({}),
  })
}

/** The same blows while the manifest is replaced, as it is by the first edit after an open. */
export function sweepCurrentFile(seed) {
  const scenario = async (session, _machine, arm) => {
    await session.write({ type: 'put', key: 'k', value: 'v' })
    arm()
    await session.maintain('flush')
  }
  const [before, afterwards] = [(machine) => machine.run({}, close), (machine) => machine.run({})]
  return sweep({ scenario, fault: 'kill', seed, before, afterwards, isTarget: ({ call }) => call === 'replace' })
}

/** A fault at each call of an `open` that upgrades, and builds in several steps. Resolves to the number of calls. */
export async function sweepBuild(fault, kind, seed) {
  const options = { memtableBytes: 32_768, tableBytes: 32_768, baseLevelBytes: 1 << 20, blockBytes: 4096 }
  const row = (_, i) => ({
    type: 'put',
    key: `k${i}`,
    value: String.fromCharCode(100 + i),
    ttl: i % 9 ? undefined : 99,
  })
  for (let step = 0; ; step++) {
    const machine = new Machine(seed, kind)
    let hasStruck = false
    const faultAt = ({ number }) => {
      hasStruck ||= number === step
      return number === step ? fault : undefined
    }
    try {
      await machine.run({ options }, (session) =>
        session.batch(Array.from({ length: 300 }, row)).then(() => close(session)),
      )
      machine.indexes = Object.assign(new Indexes(10_000), { version: 1 })
      await machine.run({ options, faultAt }, () => machine.endFaults())
      machine.nowMs += 50 * (step % 3)
      assert(await machine.run({ options }, close))
    } catch (error) {
      throw new Error(`At step ${step} of seed ${seed}: ${error.message}`, { cause: error })
    }
    if (!hasStruck) return step
  }
}

/** One kind of fault at every call of `busyScenario`. */
export function sweepBusy(fault, kind, seed) {
  const isCrash = fault === 'power' || fault === 'kill'
  const scenario = async (session, machine, arm) => {
    await busyScenario(session, machine, arm)
    await (isCrash ? close(session) : checkResumes(session, machine))
  }
  return sweep({ scenario, fault, kind, seed, options: { memtableBytes: 1024 } })
}
