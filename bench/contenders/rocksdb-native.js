import { setTimeout as sleep } from 'node:timers/promises'
import RocksDB from 'rocksdb-native'
import { SCAN_BATCH_ENTRIES } from './store.js'

const same = (value) => value
const CODECS = {
  text: { encode: same, decode: (bytes) => bytes.toString() },
  object: { encode: JSON.stringify, decode: (bytes) => JSON.parse(bytes.toString()) },
  bytes: { encode: same, decode: same },
}
const BUSY_PROPERTIES = ['rocksdb.compaction-pending', 'rocksdb.num-running-compactions']

// It has no synchronous read, no synced write, and no setting for the size of its cache.
export const rocksdbNative = (host) => ({
  otherDurabilities: [],
  async open({ values = 'text' }) {
    const { encode, decode } = CODECS[values]
    const db = new RocksDB(host.location)
    await db.ready()
    const decodeFound = (bytes) => (bytes === null ? undefined : decode(bytes))
    const count = async (key) => Number(String((await db.get(key)) ?? 0))
    // Events, because iterating the stream would await once for each entry.
    const visitRange = (range, visit) =>
      new Promise((resolve, reject) => {
        db.iterator(range)
          .on('data', ({ key, value }) => visit(key.toString(), decode(value)))
          .on('error', reject)
          .on('close', resolve)
      })
    const isBusy = async () => (await Promise.all(BUSY_PROPERTIES.map((name) => db.getProperty(name)))).some(Number)
    return {
      hasCache: true,
      prepare: same,
      write(entries) {
        const batch = db.write({ capacity: entries.length, autoDestroy: true })
        for (const entry of entries) batch.tryPut(entry[0], encode(entry[1]))
        return batch.flush()
      },
      put: (key, value) => db.put(key, encode(value)),
      get: (key) => db.get(key).then(decodeFound),
      async getMany(keys) {
        const batch = db.read({ capacity: keys.length, autoDestroy: true })
        const found = keys.map((key) => batch.get(key))
        batch.tryFlush()
        return (await Promise.all(found)).map(decodeFound)
      },
      scan: (visit) => visitRange({ capacity: SCAN_BATCH_ENTRIES }, visit),
      // With room for one more, the first read also tells that the range has ended.
      range: (gte, limit, visit) => visitRange({ gte, limit, capacity: limit + 1 }, visit),
      increment: async (key) => db.put(key, String((await count(key)) + 1)),
      count,
      async settle() {
        await db.flush()
        while (await isBusy()) await sleep(10)
      },
      close: () => db.close(),
    }
  },
})
