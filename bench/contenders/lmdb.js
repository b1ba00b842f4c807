import { open } from 'lmdb'

const ENCODINGS = {
  text: { encoding: 'string' },
  bytes: { encoding: 'binary' },
  object: { sharedStructuresKey: Symbol.for('structures') },
}

// By default every commit waits for the disk, which is more than `relaxed` promises and several times slower.
const DURABILITIES = {
  relaxed: { noSync: true, useWritemap: true },
  strict: { overlappingSync: false },
}

export const lmdb = (host) => ({
  otherDurabilities: ['strict'],
  // There is no cache to size: the whole file is mapped.
  open({ values = 'text', durability }) {
    const db = open({ path: host.location, ...ENCODINGS[values], ...DURABILITIES[durability] })
    const visitRange = (range, visit) => {
      for (const { key, value } of db.getRange(range)) visit(key, value)
    }
    return {
      hasCache: true,
      prepare: (entries) => entries,
      write: (entries) =>
        db.batch(() => {
          for (const entry of entries) db.put(entry[0], entry[1])
        }),
      put: (key, value) => db.putSync(key, value),
      putAmongMany: (key, value) => db.put(key, value),
      get: (key) => db.get(key),
      getSync: (key) => db.get(key),
      scan: (visit) => visitRange({}, visit),
      range: (start, limit, visit) => visitRange({ start, limit }, visit),
      increment: (key) => db.putSync(key, String(Number(db.get(key) ?? 0) + 1)),
      count: (key) => Number(db.get(key)),
      close: () => db.close(),
    }
  },
})
