// One small history that leaves every kind of file and record, copied at a clean close and at three crashes.
import { append, open } from '../../../src/index.ts'
import { namesOf, watchedStorage } from './files.js'

export const OPTIONS = {
  mergeOperator: append,
  compaction: 'manual',
  durability: 'strict',
  workers: 0,
  blockBytes: 128,
  valueLogThreshold: 48,
  now: () => 1000,
}

export const KEYS = [...'abcdefghijklmnop']

/** The kernel takes memory 16 MiB at a time, and one step is plenty for a sample. */
export const MAX_WASM_BYTES = 24 * 2 ** 20

const large = (text) => text.padEnd(50, '.')
const put = (key, value, expiry) => ({ type: 'put', key, value, ...expiry })
const merge = (key, value) => ({ type: 'merge', key, value })
const remove = (key) => ({ type: 'delete', key })

/**
 * Each sample has its `files` and its `entries`. `tail` lists the writes that no other file knows to be synced, as
 * `{ log, endBytes, entriesBefore }`.
 */
export async function makeSamples() {
  const storage = await watchedStorage()
  const model = new Map()
  const entries = () => [...model].sort(([a], [b]) => (a < b ? -1 : 1))
  let db = await open(storage, OPTIONS)
  let tail = []

  async function logged(write, apply) {
    const entriesBefore = entries()
    await write
    apply()
    const files = await storage.copyOpen()
    const log = namesOf(files, 'wal').at(-1)
    tail = [...tail, { log, endBytes: files.get(log).length, entriesBefore }]
  }
  const write = (...operations) =>
    logged(db.batch(operations), () => {
      for (const { type, key, value } of operations) {
        if (type === 'delete') model.delete(key)
        else model.set(key, (type === 'merge' ? (model.get(key) ?? '') : '') + value)
      }
    })
  const clear = (key) => logged(db.clear({ prefix: key }), () => model.delete(key))
  const crash = async () => ({ files: await storage.copyOpen(), entries: entries(), tail })

  await write(
    ...[...'abcd'].map((key) => put(key, large(key))),
    ...[...'efghijkl'].map((key) => put(key, key.repeat(24))),
  )
  await db.flush()
  await write(remove('a'), put('b', 'small'))
  await db.compact()

  await write(put('a', large('again'), { ttl: 500 }), merge('c', '+'), remove('e'), put('f', 'brief', { ttl: 500 }))
  await write(merge('f', '+'), put('m', large('m')))
  await clear('g')
  let midFlush
  storage.beforeChange = async (method) => {
    if (method === 'replace') midFlush ??= { ...(await crash()), tail: [] }
  }
  await db.flush()
  tail = []

  await write(put('n', 'logged'), merge('c', '++'))
  await clear('h')
  await write(remove('i'), put('o', 'brief', { ttl: 500 }))
  const crashed = await crash()
  await db.close()
  const closed = { files: await storage.copy(), entries: entries(), tail: [] }

  db = await open(storage, OPTIONS)
  tail = []
  await write(merge('n', '+'))
  await write(remove('j'))
  const crashedAfterReopen = await crash()
  await db.close()
  return { closed, crashed, midFlush, crashedAfterReopen }
}
