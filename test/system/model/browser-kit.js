// The model test for any browser. Served as one module, which is both the page's script and its worker's.
import { opfsStorage } from '../../../src/addons/opfs/index.ts'
import { recordsAroundCompaction } from '../../support/workloads/large-values.js'
import { makeHistory } from './history.js'
import { watchTree } from './invariants.js'
import { playHistory } from './run.js'
import { seedsFor } from './seeds.js'

export { filesWith } from '../../support/workloads/large-jobs.js'

/** Gives the names of what the background work did. */
async function play(locationNamed, { firstSeed, seedCount, wanted, stepCount = 500, ...shape }) {
  const seen = {}
  for (const seed of seedsFor(seen, { firstSeed, seedCount, wanted })) {
    await playHistory(locationNamed(`model-${seed}`), makeHistory(seed, stepCount, shape), {
      seen,
      watch: watchTree,
    }).catch((error) => {
      throw new Error(`Seed ${seed}: ${error.message}\n${error.cause?.stack ?? error.stack}`)
    })
  }
  return Object.keys(seen)
}

export const onIndexedDb = (plan) => play(String, plan)

export const onOpfsFromPage = (plan) => play(opfsStorage, plan)

export const recordsOnIndexedDb = () => recordsAroundCompaction('records')

/** What needs a dedicated worker. */
const ON_OPFS = {
  play: (plan) => play(opfsStorage, plan),
  records: () => recordsAroundCompaction(opfsStorage('records')),
}

export async function inFirefox() {
  const plan = { seedCount: 1, stepCount: 400, wanted: ['flush', 'value-log'] }
  return [
    await onIndexedDb({ ...plan, firstSeed: 101 }),
    await onOpfs('play', { ...plan, firstSeed: 201 }),
    await onOpfsFromPage({ ...plan, firstSeed: 301 }),
  ]
}

export function onOpfs(...call) {
  const worker = new Worker(import.meta.url, { type: 'module' })
  worker.postMessage(call)
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => (data.problem ? reject(new Error(data.problem)) : resolve(data.result))
    worker.onerror = ({ message }) => reject(new Error(message ?? 'the worker did not start'))
  }).finally(() => worker.terminate())
}

if (globalThis.DedicatedWorkerGlobalScope) {
  globalThis.onmessage = ({ data: [name, ...args] }) =>
    ON_OPFS[name](...args).then(
      (result) => postMessage({ result }),
      (error) => postMessage({ problem: error.message }),
    )
}
