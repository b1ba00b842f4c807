import { Dexie } from 'dexie'
import { openIssues } from '../indexes/dexie.js'

function visitAll(rows, visit) {
  for (const row of rows) visit(row.key, row.value)
}

export const dexie = (host) => ({
  otherDurabilities: ['strict'],
  atomicIncrement: true,
  openIssues: (options) => openIssues(host, options),
  async open({ durability }) {
    // Its cache serves live queries only, and costs every write.
    const db = new Dexie(host.location, { chromeTransactionDurability: durability, cache: 'disabled' })
    db.version(1).stores({ entries: 'key' })
    await db.open()
    const table = db.table('entries')
    const get = (key) => table.get(key).then((row) => row?.value)
    return {
      prepare: (entries) => entries.map(([key, value]) => ({ key, value })),
      write: (rows) => table.bulkPut(rows),
      put: (key, value) => table.put({ key, value }),
      get,
      scan: async (visit) => visitAll(await table.toArray(), visit),
      range: async (gte, limit, visit) =>
        visitAll(await table.where('key').aboveOrEqual(gte).limit(limit).toArray(), visit),
      increment: (key) =>
        db.transaction('rw', table, () => get(key).then((total = 0) => table.put({ key, value: total + 1 }))),
      count: get,
      close: () => db.close(),
    }
  },
})
