// What classic-level and browser-level share, through abstract-level.
import { SCAN_BATCH_ENTRIES, visitAll } from './store.js'

export const VALUE_ENCODINGS = { text: 'utf8', object: 'json', bytes: 'view' }

export function levelStore(db, iteratorOptions) {
  return {
    prepare: (entries) => entries.map(([key, value]) => ({ type: 'put', key, value })),
    write: (batch) => db.batch(batch),
    put: (key, value) => db.put(key, value),
    get: (key) => db.get(key),
    async scan(visit) {
      const iterator = db.iterator(iteratorOptions)
      for (;;) {
        const entries = await iterator.nextv(SCAN_BATCH_ENTRIES)
        if (entries.length === 0) return iterator.close()
        visitAll(entries, visit)
      }
    },
    range: async (gte, limit, visit) => visitAll(await db.iterator({ gte, limit, ...iteratorOptions }).all(), visit),
    increment: async (key) => db.put(key, String(Number((await db.get(key)) ?? 0) + 1)),
    count: async (key) => Number(await db.get(key)),
    close: () => db.close(),
  }
}
