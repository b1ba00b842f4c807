// The storage checks for any browser. Served as one module, which is both the page's script and its worker's.
import { opfsStorage } from '../../src/addons/opfs/index.ts'
import { indexedDbStorage } from '../../src/storage/indexed-db/storage.ts'
import { CREATE, conformance, holds, using } from './conformance.js'
import { indexedDbChecks } from './indexed-db-checks.js'
import { opfsChecks } from './opfs-checks.js'

export * from '../support/assert.js'
export { noise, randomFrom } from '../support/random.js'
export * from './conformance.js'
export { indexedDbStorage, opfsStorage }

// From a page each open starts a worker, so a hundred take too long.
const { 'a hundred opens in a row are never locked out': _, ...quickConformance } = conformance

const pageChecks = {
  ...quickConformance,
  'the check for a wipe leaves a sound volume open': (storage) =>
    using(storage, CREATE, async (volume) => {
      await new Promise((resolve) => setTimeout(resolve, 1300))
      await holds(volume, {})
    }),
}

export const suites = {
  IndexedDB: { checks: conformance, argumentFor: indexedDbStorage },
  'IndexedDB faults': { checks: indexedDbChecks, argumentFor: String },
  OPFS: { checks: conformance, argumentFor: opfsStorage, inWorker: true },
  'OPFS from a page': { checks: pageChecks, argumentFor: opfsStorage },
  'OPFS faults': { checks: opfsChecks, argumentFor: String, inWorker: true },
}

function runHere(suite, check) {
  const { checks, argumentFor } = suites[suite]
  return checks[check](argumentFor(`${suite}, ${check}`))
}

/** Rejects if the check fails. */
export async function run(suite, check) {
  if (!suites[suite].inWorker) return runHere(suite, check)
  const worker = new Worker(import.meta.url, { type: 'module' })
  worker.postMessage([suite, check])
  const problem = await new Promise((resolve) => {
    worker.onmessage = ({ data }) => resolve(data)
    worker.onerror = ({ message }) => resolve(message ?? 'the worker did not start')
  })
  worker.terminate()
  if (problem) throw new Error(problem)
}

/** Runs every check, and gives 'passed' or the failure for each. */
export async function runAll() {
  const outcomes = {}
  for (const [suite, { checks }] of Object.entries(suites)) {
    for (const check of Object.keys(checks)) {
      outcomes[`${suite}: ${check}`] = await run(suite, check).then(() => 'passed', String)
    }
  }
  return outcomes
}

if (globalThis.DedicatedWorkerGlobalScope) {
  globalThis.onmessage = ({ data }) =>
    runHere(...data).then(
      () => postMessage(''),
      (error) => postMessage(`${error.message}\n${error.stack}`),
    )
}
