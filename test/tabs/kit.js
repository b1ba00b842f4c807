// Runs in each tab and worker.
import { promisifyRequest } from 'idb-keyval'
import { opfsStorage } from '../../src/addons/opfs/index.ts'
import { associative, counter, open } from '../../src/index.ts'
import { STORE_NAME } from '../../src/storage/indexed-db/connection.ts'
import { indexedDbStorage } from '../../src/storage/indexed-db/storage.ts'

export { inspect } from '../../src/addons/inspect/index.ts'
export * from '../../src/index.ts'
export { collection, live } from '../../src/query/index.ts'
export { playIndexes } from '../system/model/indexes.js'
export * from './chosen/bids.js'
export { indexStorm, storm } from './storm.js'

export const COUNTING = { keyspaces: { counts: { mergeOperator: counter } } }
/** Varve chooses no handover while an opener has its own clock. */
export const NO_MOVES = { now: () => Date.now() }
export const TINY = { memtableBytes: 4096, tableBytes: 4096, baseLevelBytes: 16_384, blockBytes: 256, workers: 0 }

/** Joins with a separator, so that a result shows how often, and in which order, each operand was applied. */
export const joining = (name = 'joining', more = {}) => ({
  ...associative(name, (existing, operand) => (existing === undefined ? operand : `${existing},${operand}`)),
  ...more,
})

/** Leaves the database in `db`, its `counts` keyspace in `counts`, and its error events in `errors`. */
export async function start(name, { keepsEngine, ...options } = {}) {
  const db = await open(name, { ...COUNTING, ...(keepsEngine && NO_MOVES), ...options })
  const errors = []
  db.on('error', (error) => errors.push(error.code))
  Object.assign(globalThis, { db, errors, counts: db.keyspace('counts') })
}

/** The code and the message of a rejection, or the value. */
export function outcome(promise) {
  return promise.then(
    (value) => ({ value }),
    (error) => ({ code: error.code, message: error.message, isError: error instanceof Error }),
  )
}

export const codeOf = async (promise) => (await outcome(promise)).code
export const pause = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs))
export const puts = (count, valueAt = (index) => index, first = 0) =>
  Array.from({ length: count }, (_, index) => ({
    type: 'put',
    key: keyOf(first + index),
    value: valueAt(first + index),
  }))
export const keyOf = (index) => `key-${String(index).padStart(6, '0')}`
export const noise = (bytes) =>
  Uint8Array.from({ length: bytes }, (_, index) => Math.imul(index ^ (index >>> 7), index * 40_503 + 1) >>> 13)

export async function until(condition) {
  while (!(await condition())) await pause(10)
}

/** Whether this tab is the owner of the database. */
export function holdsLock(name) {
  const probe = `probe ${Math.random()}`
  return navigator.locks.request(probe, async () => {
    const { held } = await navigator.locks.query()
    const holderOf = (lock) => held.find((other) => other.name === lock)?.clientId
    return holderOf(probe) === holderOf(name.sharing?.lockName ?? `varve:${name}`)
  })
}

/** Shows `observe` the receiver, result and arguments of each call of a platform method, until it returns true. */
export function intercept({ prototype }, method, observe) {
  const original = prototype[method]
  prototype[method] = function (...args) {
    const result = original.apply(this, args)
    if (observe(this, result, args)) prototype[method] = original
    return result
  }
}

/** Takes the storage over as a successor does, but leaves the lock, so that the owner hears nothing of it. */
export async function depose(name) {
  const volume = await indexedDbStorage(name, { lock: false }).open({ create: false, readOnly: false })
  await volume.close()
}

/** Works on the stored records behind Varve's back. */
export async function withRecords(name, work) {
  const database = await promisifyRequest(indexedDB.open(name))
  const store = database.transaction(STORE_NAME, 'readwrite').objectStore(STORE_NAME)
  const [result] = await Promise.all([promisifyRequest(work(store)), promisifyRequest(store.transaction)])
  database.close()
  return result
}

export { opfsStorage, promisifyRequest }
