// For a longer run, set VARVE_MODEL_SEEDS=500. To repeat one seed, VARVE_MODEL_FIRST_SEED=7 VARVE_MODEL_SEEDS=1.
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { memoryStorage } from '../../../src/index.ts'
import { editor } from '../../support/editor.js'
import { tempDirectory } from '../../support/temp.js'
import { makeHistory } from './history.js'
import { watchTree } from './invariants.js'
import { playHistory } from './run.js'
import { seedsFor } from './seeds.js'
import { slowStorage } from './slow-storage.js'

const { VARVE_MODEL_SEEDS, VARVE_MODEL_FIRST_SEED = 1 } = process.env
const TIMEOUT_MS = VARVE_MODEL_SEEDS ? 0 : 300_000
const SHRINK_MS = 40_000

/** The shortest sublist of a failing history that fast-check finds in time, and its failure. */
async function shrink([first, ...steps], play) {
  const property = fc.asyncProperty(fc.subarray(steps), async (some) => void (await play([first, ...some])))
  const { counterexample, errorInstance } = await fc.check(property, {
    examples: [[steps]],
    numRuns: 1,
    interruptAfterTimeLimit: SHRINK_MS,
  })
  return { steps: [first, ...(counterexample?.[0] ?? steps)], error: errorInstance }
}

async function playSeeds(makeLocation, { seedCount, wanted, stepCount, ...shape }) {
  const seen = {}
  const chosen = VARVE_MODEL_SEEDS ? { seedCount: Number(VARVE_MODEL_SEEDS), wanted: [] } : { seedCount, wanted }
  for (const seed of seedsFor(seen, { ...chosen, firstSeed: Number(VARVE_MODEL_FIRST_SEED) })) {
    const history = makeHistory(seed, stepCount, shape)
    // The checks hold files, which would hide one that is removed too early. So some seeds go without.
    const watch = seed % 4 === 0 ? undefined : watchTree
    const play = (steps) => playHistory(makeLocation(seed), steps, { seen, watch })
    await play(history).catch(async (cause) => {
      const { steps, error: shrunk } = await shrink(history, play)
      const error = shrunk ?? cause
      const listing = steps.slice(0, 60).map((step) => JSON.stringify(step).slice(0, 400))
      throw new Error(`Seed ${seed}, in ${steps.length} steps:\n${listing.join('\n')}\n${error.message}`, { cause })
    })
  }
}

const USUAL = ['flush', 'l0-to-base', 'level-to-level', 'tiered', 'manual', 'value-log']
const RARE = ['l0-to-l0', 'last-to-last', 'move', 'drop', 'split', 'cancelled', 'held']
const OVERLAPS = ['two compactions', 'flush beside', 'value-log beside']

describe('random histories agree with the model', { timeout: TIMEOUT_MS }, () => {
  test('in memory', () => playSeeds(memoryStorage, { seedCount: 6, stepCount: 1500, wanted: USUAL }))

  test('on a slow storage, where every kind of job runs and jobs overlap', () =>
    playSeeds(slowStorage, { seedCount: 8, stepCount: 1500, wanted: [...USUAL, ...RARE, ...OVERLAPS] }))

  test('in a directory', () => playSeeds(tempDirectory, { seedCount: 4, stepCount: 700, wanted: USUAL }))

  test('with long stacks of operands and many range tombstones', () =>
    playSeeds(slowStorage, { seedCount: 2, stepCount: 800, crowded: true, wanted: ['drop'] }))

  test('with enough data for workers', () =>
    playSeeds(memoryStorage, { seedCount: 1, stepCount: 1200, large: true, wanted: ['in a worker'] }))
})

test('an operator that combines operands in the wrong order is caught', async () => {
  const operator = { ...editor, partialMerge: (key, left, right) => editor.partialMerge(key, right, left) }
  const playMany = async () => {
    for (let seed = 1; seed <= 30; seed++) await playHistory(memoryStorage(), makeHistory(seed, 500), { operator })
  }
  await expect(playMany()).rejects.toThrow('differs')
})

test('a failing history shrinks to the steps that matter', async () => {
  const history = makeHistory(1, 100)
  const play = async (steps) => {
    if (steps.includes(history[20]) && steps.includes(history[70])) throw new Error('both')
  }
  expect(await shrink(history, play)).toEqual({ steps: [0, 20, 70].map((i) => history[i]), error: new Error('both') })
})
