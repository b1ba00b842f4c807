// One seed gives one history: a run of processes with random options, calls and faults, on one disk.
import assert from 'node:assert/strict'
import { Indexes } from './machine/indexes.js'
import { Machine } from './machine/machine.js'
import { KEYSPACES } from './machine/state.js'
import { DURABILITIES, stepsOf, WEIGHTS } from './steps.js'

export const KINDS = ['directory', 'quota', 'indexeddb']
export const kindOf = (seed) => KINDS[seed % KINDS.length]
const PROCESS_COUNT = 25

function randomOptions(random, { scale }) {
  return {
    durability: random.pick(DURABILITIES),
    compaction: random.pick(['leveled', 'leveled', 'tiered', 'manual']),
    compression: random.pick(['lz4', 'snappy', 'none']),
    memtableBytes: scale * random.pick([256, 1024, 4096, 16_384]),
    tableBytes: scale * random.pick([256, 1024, 8192]),
    baseLevelBytes: scale * random.pick([256, 2048]),
    blockBytes: random.pick([32, 256, 4096]),
    cacheBytes: random.pick([0, 4096, 1 << 20]),
    valueLogThreshold: random.pick([8, 100, 100, Infinity]),
  }
}

/** Failures come singly or in spells. The crash comes during the recovery, soon after it, or late. */
function randomFaults(random, failureShare) {
  const crashAt = random.below(random.pick([8, 16, 40, 100, 400]))
  const crash = random.pick(['power', 'power', 'kill'])
  let spell = 0
  return ({ number }) => {
    if (number === crashAt) return crash
    if (random.chance(failureShare)) spell = random.pick([1, 1, 2, 3, 10])
    return spell-- > 0 ? random.pick(['IO', 'FULL']) : undefined
  }
}

/** Leaves out some kinds of step, so that the others meet more often. */
function randomWeights(random, hasFaults) {
  const weights = Object.entries(WEIGHTS).map(([name, weight]) => [name, weight * random.pick([0, 1, 1, 1, 3])])
  return { ...Object.fromEntries(weights), batch: WEIGHTS.batch, ...(!hasFaults && { space: 0 }) }
}

async function randomProcess(machine, shape) {
  const { random } = machine
  const faultAt = randomFaults(random, shape.hasFaults ? random.pick([0, 0.01, 0.05]) : 0)
  const setting = { options: randomOptions(random, shape), faultAt, ending: random.pick(['power', 'kill']) }
  if (random.chance(0.5)) machine.leaveFree(Infinity)
  if (machine.indexes && random.chance(0.2)) machine.indexes.change(random)
  let isClean = false
  await machine.run(setting, async (session) => {
    const steps = stepsOf(machine, session, shape)
    for (let left = random.below(60); left > 0 && !session.isDead; left--) {
      const name = random.weighted(shape.weights)
      machine.trace?.(`> ${name}`)
      const waiting = steps[name]()
      if (waiting || random.chance(0.3)) await waiting
    }
    if (random.chance(0.3) && !session.isDead) isClean = !(await session.maintain('close')) && !session.isDead
  })
  if (!isClean) return
  if (random.chance(0.3)) machine.cutPower()
  if (random.chance(0.1)) await machine.run({ options: { readOnly: true } }, (session) => session.maintain('close'))
  if (random.chance(0.2)) {
    const options = { keyspaces: { sums: KEYSPACES.sums } }
    await machine.run({ options, faultAt: randomFaults(random, 0), isChecked: false }, (session) =>
      session.dropKeyspace('spare'),
    )
  }
}

/** Resolves to the machine. An error names the seed. */
export async function runHistory(seed, trace) {
  const machine = new Machine(seed, kindOf(seed))
  const { random } = machine
  machine.trace = trace
  const hasFaults = random.chance(0.6)
  const weights = randomWeights(random, hasFaults)
  // Files must outgrow IndexedDB's pages of 16 KiB.
  const scale = machine.kind === 'indexeddb' ? random.pick([1, 30, 30]) : 1
  const shape = {
    scale,
    keyCount: random.pick([4, 20, 60]),
    expiringShare: random.pick([0, 0.05, 0.4]),
    hasFaults,
    weights,
  }
  if (seed % 4 === 3) machine.indexes = new Indexes(3 * shape.keyCount)
  try {
    for (let i = 0; i < PROCESS_COUNT; i++) await randomProcess(machine, shape)
    machine.leaveFree(Infinity)
    assert(await machine.run({}, (session) => session.maintain('close')))
  } catch (error) {
    throw new Error(`Seed ${seed}: ${error.message}`, { cause: error })
  }
  return machine
}
