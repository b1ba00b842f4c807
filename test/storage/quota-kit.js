// What a page or a worker does in quota.slow.test.js.
import { opfsStorage } from '../../src/addons/opfs/index.ts'
import { unlessFull } from '../../src/base/errors.ts'
import { open } from '../../src/index.ts'
import { noise } from '../support/random.js'

const VALUE_BYTES = 1000
const BATCH_ENTRIES = 50

let db
let count = 0

const keyAt = (i) => `k${String(i).padStart(7, '0')}`
const batchFrom = (first, operationAt) => Array.from({ length: BATCH_ENTRIES }, (_, i) => operationAt(first + i))

/** On IndexedDB in a page, and on OPFS in a worker. */
export async function reopen() {
  // Without space to sync the log, a close rejects, and still frees the lock.
  await db?.close().catch(unlessFull)
  db = await open(globalThis.document ? 'quota' : opfsStorage('quota'))
  db.on('error', () => {})
}

/** Puts until the quota refuses, or `maxBytes` are in. Resolves to how many bytes went in. */
export async function fill(maxBytes = Infinity) {
  const put = (i) => ({ type: 'put', key: keyAt(i), value: noise(VALUE_BYTES, i + 1) })
  let bytes = 0
  while (bytes < maxBytes && (await db.batch(batchFrom(count, put)).then(() => true, unlessFull))) {
    count += BATCH_ENTRIES
    bytes += BATCH_ENTRIES * VALUE_BYTES
  }
  return bytes
}

export const liveBytes = async () => (await db.count()) * VALUE_BYTES

export const ways = {
  'a clear': () => db.clear(),
  'a clear of the older half': () => db.clear({ lt: keyAt(count >> 1) }),
  async 'deleting every other key'() {
    for (let first = 0; first < count / 2; first += BATCH_ENTRIES) {
      await db.batch(batchFrom(first, (i) => ({ type: 'delete', key: keyAt(2 * i) })))
    }
  },
}
