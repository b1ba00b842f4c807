// One fixed workload whose every job is large enough for a worker. It runs in Node and in a page.
import { append, counter, memoryStorage, open } from '../../../src/index.ts'
import { noise, randomFrom } from '../random.js'

const ROUNDS = 3
const TEXT = btoa(String.fromCharCode(...noise(30_000)))

export const WORKLOAD_OPTIONS = {
  compaction: 'manual',
  tableBytes: 2 ** 17,
  valueLogThreshold: 3000,
  valueEncoding: 'utf8',
  mergeOperator: append,
  keyspaces: { counts: { mergeOperator: counter } },
}

/** Values, operands, deletes, expiries, large values, range deletes and a snapshot: three flushes and a compaction. */
export async function runWorkload(db, advance) {
  const below = randomFrom(7)
  const text = (length) => TEXT.substr(below(TEXT.length - length), length)
  const operation = () => {
    const key = `k${below(8000)}`
    const ttl = below(8) ? undefined : 1 + below(300)
    const kind = below(10)
    if (kind === 0) return { type: 'delete', key }
    if (kind === 1) return { type: 'merge', keyspace: 'counts', key, value: below(100), ttl }
    return { type: kind < 4 ? 'merge' : 'put', key, value: text(below(50) ? below(1000) : 4000), ttl }
  }
  let snapshot
  for (let round = 0; round < ROUNDS; round++) {
    await db.batch(Array.from({ length: 4000 }, operation))
    await db.clear({ prefix: `k${round + 1}0` })
    if (round === 1) snapshot = db.snapshot()
    advance(100)
    await db.flush()
  }
  await db.compact()
  snapshot.close()
}

async function digest(bytes) {
  return btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.digest('SHA-256', bytes))))
}

/** `storage`, and the digests of all the tables and value files that were ever completed on it. */
export function digestingStorage() {
  const inner = memoryStorage()
  const digests = []
  const storage = {
    location: inner.location,
    async open(access) {
      const volume = await inner.open(access)
      const create = async (name) => {
        const writer = await volume.create(name)
        const close = async () => {
          const { bytes } = (await volume.list()).find((file) => file.name === name)
          digests.push(`${name.split('.')[1]} ${await digest(await volume.read(name, 0, bytes))}`)
          await writer.close()
        }
        return /\.(sst|vlog)$/.test(name) ? { ...writer, close } : writer
      }
      return { ...volume, create }
    },
  }
  return { storage, digests }
}

/** What the workload writes with this many workers, and where the subtasks of each job ran. */
export async function filesWith(workers) {
  let nowMs = 0
  const { storage, digests } = digestingStorage()
  const db = await open(storage, { ...WORKLOAD_OPTIONS, memtableBytes: 2 ** 23, workers, now: () => nowMs })
  const jobs = []
  db.on('job', ({ phase, kind, subtasks, workerSubtasks }) => {
    if (phase === 'done' && kind !== 'value-log') jobs.push(`${kind}: ${workerSubtasks} of ${subtasks} in a worker`)
  })
  await runWorkload(db, (ms) => {
    nowMs += ms
  })
  await db.close()
  return { jobs, digests: digests.sort() }
}
