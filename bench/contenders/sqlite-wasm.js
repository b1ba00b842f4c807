// SQLite in a browser: its own Wasm build on OPFS, and wa-sqlite on IndexedDB. Batches and scans cross into Wasm as one
// JSON text, which is faster than a call for each row.
import { SCAN_BATCH_ENTRIES, visitAll } from './store.js'

/** As for better-sqlite3. */
const CHECKPOINT_PAGES = 16_000

const importPeer = (path) => import(new URL(`peers/${path}`, location.origin).href)

const setUp = (cacheBytes, pragmas) => `
  PRAGMA locking_mode = EXCLUSIVE;
  ${pragmas};
  PRAGMA cache_size = -${Math.round(cacheBytes / 1024)};
  PRAGMA temp_store = MEMORY;
  CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID`

/** Each takes texts, and gives one text at most. */
const STATEMENTS = {
  write: 'INSERT OR REPLACE INTO entries SELECT key, value FROM json_each(?)',
  put: 'INSERT OR REPLACE INTO entries VALUES (?, ?)',
  get: 'SELECT value FROM entries WHERE key = ?',
  after: `SELECT json_group_array(json_array(key, value))
    FROM (SELECT key, value FROM entries WHERE key > ? ORDER BY key LIMIT ${SCAN_BATCH_ENTRIES})`,
}

const jsonOf = (entries) => `{${entries.map(([key, value]) => `${JSON.stringify(key)}:${JSON.stringify(value)}`)}}`

/** `calls` has a function for each of STATEMENTS. */
const storeOf = ({ write, after, ...calls }) => ({
  ...calls,
  hasCache: true,
  prepare: (entries) => entries,
  write: (entries) => write(jsonOf(entries)),
  async scan(visit) {
    for (let last = ''; ; ) {
      const entries = JSON.parse(await after(last))
      if (entries.length === 0) return
      visitAll(entries, visit)
      last = entries.at(-1)[0]
    }
  },
})

const contenderOf = (open) => ({ otherDurabilities: [], open })

let pool

/** Runs in a worker. */
async function connectOnOpfs(name, cacheBytes) {
  pool ??= importPeer('@sqlite.org/sqlite-wasm/dist/index.mjs').then(async ({ default: start }) => {
    const sqlite = await start()
    return { capi: sqlite.capi, vfs: await sqlite.installOpfsSAHPoolVfs({ initialCapacity: 32 }) }
  })
  const { capi, vfs } = await pool
  const db = new vfs.OpfsSAHPoolDb(`/${name}`)
  const wal = `PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = ${CHECKPOINT_PAGES}`
  db.exec(setUp(cacheBytes, wal))
  if (db.selectValue('PRAGMA journal_mode') !== 'wal') throw new Error('SQLite has refused WAL mode')
  const calls = { settle: () => void db.exec('PRAGMA wal_checkpoint(TRUNCATE)'), close: () => void db.close() }
  for (const [call, sql] of Object.entries(STATEMENTS)) {
    const statement = db.prepare(sql)
    calls[call] = (...texts) => {
      const text = statement.bind(texts).step() ? capi.sqlite3_column_text(statement.pointer, 0) : undefined
      statement.reset()
      return text
    }
  }
  return calls
}

export const sqliteInWorker = (host) =>
  contenderOf(async ({ cacheBytes }) => {
    const calls = await connectOnOpfs(host.location, cacheBytes)
    return { ...storeOf(calls), getSync: calls.get }
  })

/** The worker's side of `sqliteFromPage`. */
export function serveSqlite(port) {
  const calls = { connect: async (...args) => void Object.assign(calls, await connectOnOpfs(...args)) }
  port.onmessage = async ({ data: [call, ...args] }) => {
    try {
      port.postMessage([await calls[call](...args)])
    } catch (error) {
      port.postMessage([undefined, error.message])
    }
  }
}

/** One message there and back for each statement, and one statement at a time. */
export function sqliteFromPage(host) {
  const worker = host.startWorker()
  worker.postMessage('sqlite')
  const ask = (...request) =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data: [text, problem] }) => (problem ? reject(new Error(problem)) : resolve(text))
      worker.postMessage(request)
    })
  return contenderOf(async ({ cacheBytes }) => {
    await ask('connect', host.location, cacheBytes)
    const names = [...Object.keys(STATEMENTS), 'settle', 'close']
    return storeOf(Object.fromEntries(names.map((call) => [call, (...texts) => ask(call, ...texts)])))
  })
}

export async function waSqlite(host) {
  const [{ default: start }, { Factory, SQLITE_ROW }, { IDBMirrorVFS }] = await Promise.all(
    ['dist/wa-sqlite-jspi.mjs', 'src/sqlite-api.js', 'src/examples/IDBMirrorVFS.js'].map((path) =>
      importPeer(`@journeyapps/wa-sqlite/${path}`),
    ),
  )
  const module = await start()
  const sqlite = Factory(module)
  sqlite.vfs_register(await IDBMirrorVFS.create('wa-sqlite', module), true)
  return contenderOf(async ({ cacheBytes }) => {
    const db = await sqlite.open_v2(host.location)
    // With less than FULL, a write is acknowledged before IndexedDB has it. FULL does not make IndexedDB sync.
    await sqlite.exec(db, setUp(cacheBytes, 'PRAGMA journal_mode = MEMORY; PRAGMA synchronous = FULL'))
    const statements = []
    const calls = {
      async close() {
        for (const statement of statements) await sqlite.finalize(statement)
        await sqlite.close(db)
      },
    }
    for (const [call, sql] of Object.entries(STATEMENTS)) {
      for await (const statement of sqlite.statements(db, sql, { unscoped: true })) {
        statements.push(statement)
        calls[call] = async (...texts) => {
          sqlite.bind_collection(statement, texts)
          const text = (await sqlite.step(statement)) === SQLITE_ROW ? sqlite.column_text(statement, 0) : undefined
          await sqlite.reset(statement)
          return text
        }
      }
    }
    return storeOf(calls)
  })
}
