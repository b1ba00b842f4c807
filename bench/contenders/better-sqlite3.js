import { join } from 'node:path'
import Database from 'better-sqlite3'
import { issuesIn } from '../indexes/better-sqlite3.js'
import { SCAN_BATCH_ENTRIES } from './store.js'

/** Sixteen times the default, which would checkpoint after every batch of a random load. */
const CHECKPOINT_PAGES = 16_000

const same = (value) => value
const CODECS = {
  text: { encode: same, decode: same },
  bytes: { encode: same, decode: same },
  object: { encode: JSON.stringify, decode: (text) => text && JSON.parse(text) },
}

function connect(file, cacheBytes, durability) {
  const db = new Database(file)
  db.pragma('locking_mode = EXCLUSIVE')
  db.pragma('journal_mode = WAL')
  db.pragma(`synchronous = ${durability === 'strict' ? 'FULL' : 'NORMAL'}`)
  db.pragma(`cache_size = -${Math.round(cacheBytes / 1024)}`)
  db.pragma(`wal_autocheckpoint = ${CHECKPOINT_PAGES}`)
  db.exec(`
    CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS counters (key TEXT PRIMARY KEY, total INTEGER) WITHOUT ROWID`)
  return db
}

export const betterSqlite3 = (host) => ({
  otherDurabilities: ['strict'],
  openIssues: (options) => issuesIn(connect(join(host.location, 'store.db'), options.cacheBytes), options),
  open({ values = 'text', cacheBytes, durability }) {
    const { encode, decode } = CODECS[values]
    const db = connect(join(host.location, 'store.db'), cacheBytes, durability)
    const insert = db.prepare('INSERT OR REPLACE INTO entries VALUES (?, ?)')
    const select = db.prepare('SELECT value FROM entries WHERE key = ?').pluck()
    const from = db.prepare('SELECT key, value FROM entries WHERE key >= ? ORDER BY key LIMIT ?').raw()
    const after = db
      .prepare(`SELECT key, value FROM entries WHERE key > ? ORDER BY key LIMIT ${SCAN_BATCH_ENTRIES}`)
      .raw()
    const increment = db.prepare('INSERT INTO counters VALUES (?, 1) ON CONFLICT DO UPDATE SET total = total + 1')
    const total = db.prepare('SELECT total FROM counters WHERE key = ?').pluck()
    const get = (key) => decode(select.get(key))
    const visitAll = (rows, visit) => {
      for (const row of rows) visit(row[0], decode(row[1]))
    }
    return {
      hasCache: true,
      prepare: same,
      write: db.transaction((entries) => {
        for (const entry of entries) insert.run(entry[0], encode(entry[1]))
      }),
      put: (key, value) => insert.run(key, encode(value)),
      get,
      getSync: get,
      scan(visit) {
        for (let rows = after.all(''); rows.length > 0; rows = after.all(rows.at(-1)[0])) visitAll(rows, visit)
      },
      range: (gte, limit, visit) => visitAll(from.all(gte, limit), visit),
      increment: (key) => increment.run(key),
      count: (key) => total.get(key),
      settle: () => db.pragma('wal_checkpoint(TRUNCATE)'),
      close: () => db.close(),
    }
  },
})
