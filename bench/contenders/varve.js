import { openIssues } from '../indexes/varve.js'
import { SCAN_BATCH_ENTRIES, visitAll } from './store.js'

function storeOf(db, readsSynchronously) {
  const counters = db.keyspace('counters')
  return {
    db,
    hasCache: true,
    prepare: (entries) => entries.map(([key, value]) => ({ type: 'put', key, value })),
    write: (batch) => db.batch(batch),
    put: (key, value) => db.put(key, value),
    get: (key) => db.get(key),
    getSync: readsSynchronously ? (key) => db.getSync(key) : undefined,
    async scan(visit) {
      const cursor = db.entries()
      for (;;) {
        const entries = await cursor.nextBatch(SCAN_BATCH_ENTRIES)
        if (entries.length === 0) return
        visitAll(entries, visit)
      }
    },
    range: async (gte, limit, visit) => visitAll(await db.entries({ gte, limit }).toArray(), visit),
    increment: (key) => counters.merge(key, 1),
    count: (key) => counters.get(key),
    async settle() {
      await db.flush()
      await db.settle()
    },
    stats: () => db.stats(),
    close: () => db.close(),
  }
}

async function contenderAt(host, locate, readsSynchronously) {
  const { open, counter } = await host.importVarve('index')
  const keyspaces = { counters: { mergeOperator: counter } }
  return {
    otherDurabilities: ['strict', 'buffered'],
    atomicIncrement: true,
    openIssues: (options) => openIssues(host, options),
    async loadMerge() {
      const kernel = await (await host.importVarve('kernel')).loadKernel()
      return (runs) => kernel.mergeBlocks(runs)
    },
    // The default encoding takes every kind of value.
    open: async ({ values, ...options }) =>
      storeOf(await open(await locate(), { keyspaces, ...options }), readsSynchronously),
  }
}

export const varve = (host) => contenderAt(host, () => host.location, host.env === 'node')

export async function varveOnOpfs(host) {
  const { opfsStorage } = await host.importVarve('opfs')
  return contenderAt(host, () => opfsStorage(host.location), !globalThis.document)
}
