import { SCAN_BATCH_ENTRIES } from './store.js'

const STORE = 'entries'

const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

const completionOf = (transaction) =>
  new Promise((resolve, reject) => {
    transaction.oncomplete = resolve
    transaction.onabort = () => reject(transaction.error)
  })

export const rawIndexedDb = (host) => ({
  otherDurabilities: ['strict'],
  atomicIncrement: true,
  async open({ durability }) {
    const opening = indexedDB.open(host.location)
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE)
    const db = await resultOf(opening)
    const reader = () => db.transaction(STORE).objectStore(STORE)
    const writer = () => db.transaction(STORE, 'readwrite', { durability }).objectStore(STORE)
    const get = (key) => resultOf(reader().get(key))

    function write(entries) {
      const store = writer()
      for (const entry of entries) store.put(entry[1], entry[0])
      store.transaction.commit()
      return completionOf(store.transaction)
    }

    /** Returns the last key, if there was one. */
    async function visitRange(query, count, visit) {
      const records = await resultOf(reader().getAllRecords({ query, count }))
      for (const record of records) visit(record.key, record.value)
      return records.at(-1)?.key
    }

    return {
      prepare: (entries) => entries,
      write,
      put: (key, value) => write([[key, value]]),
      get,
      async scan(visit) {
        let last = ''
        while (last !== undefined)
          last = await visitRange(IDBKeyRange.lowerBound(last, true), SCAN_BATCH_ENTRIES, visit)
      },
      range: (gte, limit, visit) => visitRange(IDBKeyRange.lowerBound(gte), limit, visit),
      increment(key) {
        const store = writer()
        store.get(key).onsuccess = ({ target }) => {
          store.put((target.result ?? 0) + 1, key)
          store.transaction.commit()
        }
        return completionOf(store.transaction)
      },
      count: get,
      close: () => db.close(),
    }
  },
})
