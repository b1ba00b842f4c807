import { setTimeout as sleep } from 'node:timers/promises'
import { ClassicLevel } from 'classic-level'
import { MiB } from '../inputs/entries.js'
import { levelStore, VALUE_ENCODINGS } from './level.js'

const SYNCED = { sync: true }

/** LevelDB compacts while level 0 has four tables or level n holds more than 10^n MiB. */
function compactionIsDue(db) {
  const lines = db.getProperty('leveldb.stats').matchAll(/^ *(\d+) +(\d+) +(\d+)/gm)
  return [...lines].some(([, level, tables, mebibytes]) => (level === '0' ? tables >= 4 : mebibytes > 10 ** level))
}

export const classicLevel = (host) => ({
  otherDurabilities: ['strict'],
  async open({ values = 'text', cacheBytes = 64 * MiB, durability }) {
    const db = new ClassicLevel(host.location, { valueEncoding: VALUE_ENCODINGS[values], cacheSize: cacheBytes })
    await db.open()
    return {
      ...levelStore(db, { highWaterMarkBytes: MiB, fillCache: true }),
      ...(durability === 'strict' && { put: (key, value) => db.put(key, value, SYNCED) }),
      hasCache: true,
      prepare: (entries) => entries,
      // A chained batch is faster than an array of operations.
      write(entries) {
        const batch = db.batch()
        for (const entry of entries) batch.put(entry[0], entry[1])
        return batch.write()
      },
      getSync: (key) => db.getSync(key),
      increment: (key) => db.put(key, String(Number(db.getSync(key) ?? 0) + 1)),
      async settle() {
        while (compactionIsDue(db)) await sleep(10)
      },
    }
  },
})
