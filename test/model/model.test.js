// For a longer run: MODEL_SEEDS=500 npx vitest run test/model. MODEL_FIRST_SEED=7 MODEL_SEEDS=1 repeats one.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { memoryStorage } from '../../src/index.ts'
import { tempDirectory } from '../support/temp.js'
import { makeHistory } from './history.js'
import { watchTree } from './invariants.js'
import { editor } from './model.js'
import { playHistory } from './run.js'
import { slowStorage } from './slow-storage.js'

const { MODEL_SEEDS, MODEL_FIRST_SEED = 1 } = process.env
const TIMEOUT_MS = MODEL_SEEDS ? 0 : undefined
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

async function playSeeds(makeLocation, seedCount, stepCount, shape) {
  const seen = {}
  for (let i = 0; i < (MODEL_SEEDS ?? seedCount); i++) {
    const seed = Number(MODEL_FIRST_SEED) + i
    const history = makeHistory(seed, stepCount, shape)
    const play = (steps) => playHistory(makeLocation(seed), steps, { seen, watch: watchTree })
    await play(history).catch(async (cause) => {
      const { steps, error = cause } = await shrink(history, play)
      const listing = steps.slice(0, 60).map((step) => JSON.stringify(step).slice(0, 400))
      throw new Error(`Seed ${seed}, in ${steps.length} steps:\n${listing.join('\n')}\n${error.message}`, { cause })
    })
  }
  return Object.keys(seen)
}

const including = (...names) => expect.arrayContaining(names)
const USUAL_JOBS = ['flush', 'l0-to-base', 'level-to-level', 'tiered', 'manual', 'value-log']

test('in memory', { timeout: TIMEOUT_MS }, async () => {
  expect(await playSeeds(memoryStorage, 6, 1500)).toEqual(including(...USUAL_JOBS))
})

test('on a slow storage, where every kind of job runs and jobs overlap', { timeout: TIMEOUT_MS }, async () => {
  const seen = await playSeeds(slowStorage, 8, 1500)
  expect(seen).toEqual(including(...USUAL_JOBS, 'l0-to-l0', 'last-to-last', 'move', 'drop', 'split', 'cancelled'))
  expect(seen).toEqual(including('two compactions', 'flush beside', 'value-log beside'))
})

test('in a directory', { timeout: TIMEOUT_MS }, async () => {
  expect(await playSeeds(tempDirectory, 2, 700)).toEqual(including('flush', 'merge', 'value-log'))
})

test('with enough data for workers', { timeout: TIMEOUT_MS }, async () => {
  expect(await playSeeds(memoryStorage, 1, 1200, { large: true })).toEqual(including('in a worker'))
})

test('an operator that combines operands in the wrong order is caught, and its history shrinks', async () => {
  const operator = { ...editor, partialMerge: (key, left, right) => editor.partialMerge(key, right, left) }
  const play = (steps) => playHistory(memoryStorage(), steps, { operator })
  const history = makeHistory(3, 400)
  await expect(play(history)).rejects.toThrow('differs')
  const { steps, error } = await shrink(history, play)
  expect(error.message).toContain('differs')
  expect(steps.length).toBeLessThan(history.length)
})
