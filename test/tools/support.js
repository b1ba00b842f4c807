import { expect } from 'vitest'
import { append, counter, memoryStorage, open } from '../../src/index.ts'
import { numbered, puts } from '../support/api.js'

export const OPTIONS = {
  mergeOperator: append,
  keyspaces: { hits: { mergeOperator: counter } },
  ...{ compaction: 'manual', workers: 0, now: () => 1000 },
  ...{ blockBytes: 128, tableBytes: 1024, valueLogThreshold: 100 },
}
export const KEYS = numbered(120)

export const bytesOf = async (stream) => new Uint8Array(await new Response(stream).arrayBuffer())

/** By `keyspace/key`, each value with its expiry. */
export async function contentsOf(db, keyspaces = { '': db, hits: db.keyspace('hits') }) {
  const contents = {}
  for (const [name, keyspace] of Object.entries(keyspaces)) {
    for await (const [key, value] of keyspace.entries())
      contents[`${name}/${key}`] = [value, await keyspace.expiresAt(key)]
  }
  return contents
}

/** What the database at `location` holds. It must pass `verify`. */
export async function contentsAt(location, options = OPTIONS, read = contentsOf) {
  const db = await open(location, { ...options, createIfMissing: false })
  try {
    expect(await db.verify()).toEqual({ ok: true, problems: [] })
    return await read(db)
  } finally {
    await db.close()
  }
}

/**
 * Leaves two levels, a plain and a garbage-collected value file, range tombstones, and writes that are only in the log.
 */
export async function fill(db) {
  const hits = db.keyspace('hits')
  await db.batch(puts(KEYS, (key) => (key.endsWith('0') ? key.repeat(20) : `old ${key}`)))
  await hits.batch(KEYS.slice(0, 20).map((key) => ({ type: 'merge', key, value: 1 })))
  await db.compact()
  await db.delete(KEYS[10])
  await db.compact()
  await db.batch(puts(KEYS.slice(30, 60), (key) => (key.endsWith('5') ? key.repeat(30) : `new ${key}`)))
  await db.put(KEYS[1], 'brief', { ttl: 50 })
  await db.merge(KEYS[20], '+flushed')
  await db.clear({ gte: KEYS[70], lt: KEYS[80] })
  await db.delete(KEYS[2])
  await db.flush()
  await hits.merge(KEYS[3], 5)
  await db.put(KEYS[75], 'back')
  await db.clear({ gte: KEYS[100], lte: KEYS[104] })
  await db.merge(KEYS[20], '+logged')
  await db.put('last', 'x'.repeat(5000))
}

/** The files of a filled and closed database, and what it holds. */
export async function sample() {
  const storage = memoryStorage()
  const db = await open(storage, OPTIONS)
  await fill(db)
  const contents = await contentsOf(db)
  await db.close()
  return { files: await filesIn(storage), contents }
}

export async function filesIn(storage) {
  const volume = await storage.open({ create: false, readOnly: true })
  const files = {}
  for (const { name, bytes } of await volume.list()) files[name] = await volume.read(name, 0, bytes)
  await volume.close()
  return files
}

/** A file that is undefined is left out. */
export async function storageWith(files) {
  const storage = memoryStorage()
  const volume = await storage.open({ create: true, readOnly: false })
  for (const [name, bytes] of Object.entries(files)) if (bytes) await volume.replace(name, bytes)
  await volume.close()
  return storage
}

/** `change(volume)` gives the methods that replace the volume's own. */
export function altered(storage, change) {
  return {
    location: storage.location,
    async open(access) {
      const volume = await storage.open(access)
      return { ...volume, ...change(volume) }
    },
  }
}

export const namesOf = (files, kind) =>
  Object.keys(files)
    .filter((name) => name.endsWith(kind))
    .sort()

export const flipped = (bytes, at) => bytes.with(at, bytes.at(at) ^ 0x10)

/** Whether some problem admits that the entry `keyspace/key` may be affected. */
export function isCovered(problems, entry) {
  const [name, key] = entry.split('/')
  return problems.some(({ keyspace, bounds }) => {
    if (keyspace !== name) return false
    const { gt, gte = '', lt, lte, prefix = '' } = bounds
    return !(key <= gt) && key >= gte && !(key >= lt) && !(key > lte) && key.startsWith(prefix)
  })
}
