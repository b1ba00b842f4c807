import { createStore, entries, get, set, setMany, update } from 'idb-keyval'
import { visitAll } from './store.js'

export const idbKeyval = (host) => ({
  otherDurabilities: [],
  atomicIncrement: true,
  async open() {
    const store = createStore(host.location, 'entries')
    const db = await store('readonly', ({ transaction }) => transaction.db)
    return {
      prepare: (batch) => batch,
      write: (batch) => setMany(batch, store),
      put: (key, value) => set(key, value, store),
      get: (key) => get(key, store),
      scan: async (visit) => visitAll(await entries(store), visit),
      increment: (key) => update(key, (total = 0) => total + 1, store),
      count: (key) => get(key, store),
      close: () => db.close(),
    }
  },
})
