// Random writes under a set of live queries. It runs in Node, and in each tab.
import { counter, open } from '../../../src/index.ts'
import { collection, live } from '../../../src/query/index.ts'
import { Random } from '../../support/random.js'

export { live, open }

const STATUSES = ['open', 'closed', 'draft']
const ID_COUNT = 40
const MAX_TTL_MS = 150
const INDEXES = { status: ['status', 'rank'], slug: { key: 'slug', unique: true }, label: { keys: 'labels' } }
const OPTIONS = {
  ...collection({ indexes: INDEXES }),
  keyspaces: { totals: { mergeOperator: counter } },
  memtableBytes: 16_384,
  workers: 0,
}

const idOf = (n) => `id-${String(n).padStart(2, '0')}`
const pause = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs))

const QUERIES = {
  row: (read) => read.get(idOf(7)),
  rows: (read) => read.getMany([3, 13, 23].map(idOf)),
  count: (read) => read.count({ gte: idOf(10), lt: idOf(20) }),
  lastThree: (read) => read.entries({ reverse: true, limit: 3 }).toArray(),
  bySlug: (read) => read.index('slug').get(5),
  openCount: (read) => read.index('status').count({ prefix: ['open'] }),
  page: (read) => read.index('status').page({ prefix: ['closed'], reverse: true, limit: 4 }),
  labelled: (read) => read.index('label').keys({ equals: 1 }).toArray(),
  async firstDraft(read) {
    for await (const [id, row] of read.entries()) if (row.status === 'draft') return id
  },
  /** What it reads depends on what it has read, and writes come while it waits. */
  async joined(read) {
    const total = (await read.keyspace('totals').get('edits')) ?? 0
    await pause(3)
    return [total, await read.get(idOf(total % ID_COUNT))]
  },
  /** It hides the failures of its reads. */
  careless: (read) => pause(3).then(() => read.count().catch(() => 'failed')),
  async balance(read) {
    const from = await read.keyspace('totals').get('from')
    await pause(1)
    return (from ?? 0) + ((await read.keyspace('totals').get('to')) ?? 0)
  },
}

function writesOf(db, random) {
  const id = () => idOf(random.below(ID_COUNT))
  const row = () => ({
    status: random.pick(STATUSES),
    rank: random.below(10),
    slug: random.below(100),
    labels: [random.below(4), random.below(4)],
  })
  const put = () => db.put(id(), row(), { durability: random.pick(['buffered', 'relaxed']) })
  const reopen = (old) => old && { ...old, status: 'open' }
  const move = (key, value) => ({ type: 'merge', keyspace: 'totals', key, value })
  return [
    put,
    put,
    () => Promise.allSettled([put(), put(), put()]),
    () => db.put(id(), row(), { ttl: 1 + random.below(MAX_TTL_MS) }),
    () => db.delete(id()),
    () => db.update(id(), reopen),
    () => db.clear({ gte: id(), lt: id(), prefix: `id-${random.below(4)}` }),
    () => db.batch([move('from', -1), move('to', 1), move('edits', 1)]),
    (key = id()) => db.transaction(async (tx) => tx.put(key, reopen(await tx.get(key)) ?? row())),
  ]
}

export async function startWork(location, seed) {
  const db = await open(location, OPTIONS)
  const random = new Random(seed)
  const writes = writesOf(db, random)
  const results = new Map()
  const problems = []
  const textOf = (value) => JSON.stringify(value) ?? 'undefined'
  db.on('error', (error) => problems.push(error.message))
  for (const [name, query] of Object.entries(QUERIES)) {
    live(db, query).subscribe((value) => {
      const isWrong = value === 'failed' || (name === 'balance' && value !== 0) || results.get(name) === textOf(value)
      if (isWrong) problems.push(`${name} gave ${textOf(value)} after ${results.get(name)}`)
      results.set(name, textOf(value))
    })
  }

  return {
    db,
    async write(count) {
      for (let i = 0; i < count; i++) {
        await random
          .pick(writes)()
          .catch((error) => error.code === 'VARVE_CONSTRAINT' || problems.push(error.message))
        if (random.chance(0.3)) await pause(random.below(8))
      }
    },
    /** What has gone wrong, and each last result that is not what a fresh run gives. */
    async differences() {
      const found = await Promise.all(
        Object.entries(QUERIES).map(async ([name, query]) => {
          const fresh = textOf(await query(db))
          return results.get(name) === fresh ? [] : `${name} is ${results.get(name)}, and should be ${fresh}`
        }),
      )
      return [...problems, ...found.flat()]
    },
  }
}
