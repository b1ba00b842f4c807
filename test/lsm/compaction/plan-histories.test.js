import assert from 'node:assert/strict'
import { expect, test } from 'vitest'
import { touches } from '../../../src/lsm/manifest/range-tombstones.ts'
import { LAST_LEVEL } from '../../../src/lsm/manifest/version.ts'
import { randomFrom } from '../../support/random.js'
import { keyOf, SimulatedTree, visible } from './plan-simulator.js'

const KEYS = 600
const STEPS = 300
const SEEDS = 25

/** Interleaves flushes, range tombstones, snapshots and up to four jobs, and adds to `seen` what happened. */
function runHistory(seed, seen) {
  const random = randomFrom(seed)
  const pick = (items) => items[random(items.length)]
  const tree = new SimulatedTree({
    compaction: pick(['leveled', 'tiered']),
    memtableBytes: 3000,
    tableBytes: pick([300, 1000, 4000]),
    baseLevelBytes: pick([200, 2000, 10_000]),
  })
  const entries = []
  const clears = []
  const flushShare = pick([20, 35, 60])

  const flush = () => {
    const width = pick([5, 40, KEYS])
    const from = random(KEYS - width)
    const kinds = [{}, {}, {}, { isDelete: true }, { expiresAtMs: tree.nowMs + 1 + random(60) }, { valueLogBytes: 500 }]
    const common = pick(kinds)
    const write = () => ({ id: from + random(width), ...(random(4) ? common : pick(kinds)) })
    entries.push(...tree.flush(Array.from({ length: pick([1, 30, 30]) }, write)))
  }
  const checkReads = () => {
    for (const sequence of [...tree.snapshots, tree.sequence]) {
      const newest = new Map(entries.filter((entry) => entry.sequence <= sequence).map((entry) => [entry.id, entry]))
      assert.deepEqual(tree.read(sequence), visible(newest, clears, sequence, tree.nowMs))
    }
  }
  const compact = () => {
    while (tree.jobs.length) tree.finish()
    const from = random(KEYS)
    const range = { start: keyOf(from), end: keyOf(from + 1 + random(KEYS)) }
    const { lastNumber, sequence } = tree
    for (let steps = 0; tree.startManual(range, lastNumber); steps++) {
      assert(steps < 100, 'compact() does not end')
      tree.check()
      flush()
      tree.finish()
    }
    const upper = tree.version.levels.slice(0, LAST_LEVEL).flat()
    assert(!upper.some((table) => touches(table, range) && table.minSequence <= sequence), 'old data stayed up')
    seen.add('manual')
  }

  for (let step = 0; step < STEPS; step++) {
    const roll = random(100)
    tree.nowMs++
    if (roll < flushShare) flush()
    else if (roll < 90) tree.jobs.length && tree.finish(random(tree.jobs.length))
    else if (roll < 92) tree.snapshots = [...tree.snapshots, tree.sequence]
    else if (roll < 95) tree.snapshots = tree.snapshots.toSpliced(random(tree.snapshots.length), 1)
    else if (roll < 97) {
      const from = random(KEYS)
      clears.push(tree.clear(from, from + 1 + random(pick([10, 200]))))
    } else if (roll < 99) tree.options.compaction = pick(['leveled', 'leveled', 'tiered', 'tiered', 'manual'])
    else compact()

    const idle = !random(8)
    while (tree.jobs.length < 4) {
      const mustRelieve = tree.isStalled && !tree.jobs.length
      const plan = tree.start(idle)
      if (mustRelieve) {
        const [{ level, tables }] = plan.inputs
        assert(plan.action === 'drop' || (!level && (plan.outputLevel || tables.length > 1)), 'the stall goes on')
        seen.add(`${tree.options.compaction} stall`)
      }
      if (!plan) break
      seen.add(plan.kind).add(plan.action).add(`${tree.jobs.length} at once`)
      if (plan.splits.length) seen.add('split')
    }
    tree.check()
    if (step % 20 === 0) checkReads()
  }

  tree.options.compaction = pick(['leveled', 'tiered'])
  tree.run(true)
  checkReads()
  tree.snapshots = []
  tree.run(true)
  tree.check()
  checkReads()
  assert(!tree.isStalled)
  assert.deepEqual(tree.version.clears, [])
}

test('random histories keep the tree sound and every read right', () => {
  const kinds = ['l0-to-base', 'l0-to-l0', 'level-to-level', 'last-to-last', 'tiered', 'manual']
  const events = ['merge', 'move', 'drop', 'split', '4 at once', 'leveled stall', 'tiered stall']
  const seen = new Set()
  const missing = () => [...kinds, ...events].filter((event) => !seen.has(event))
  // A stall is rare, so further seeds are tried until one has come.
  for (let seed = 1; seed <= SEEDS || (missing().length > 0 && seed <= 4 * SEEDS); seed++) {
    try {
      runHistory(seed, seen)
    } catch (cause) {
      throw new Error(`seed ${seed}: ${cause.message}`, { cause })
    }
  }
  expect(missing()).toEqual([])
})
