import { expect, onTestFinished } from 'vitest'
import { memoryStorage, open } from '../../src/index.ts'
import { tempDirectory } from './temp.js'

export const TINY = { memtableBytes: 4096, tableBytes: 512, baseLevelBytes: 2048, blockBytes: 64, workers: 0 }

export const LOCATIONS = [
  ['memory', memoryStorage],
  ['a directory', tempDirectory],
]

/** A database that is closed when the test ends. */
export async function openForTest(options, location = memoryStorage()) {
  const db = await open(location, { workers: 0, ...options })
  onTestFinished(() => db.close())
  return db
}

/** Runs `check` on what `fill` wrote: in the memtable, after a flush, after a compaction and after a reopen. */
export async function atAllStages(location, options, fill, check) {
  const db = await openForTest({ ...TINY, ...options }, location)
  await fill(db)
  await check(db)
  await db.flush()
  await check(db)
  await db.compact()
  await check(db)
  await db.close()
  await check(await openForTest({ ...TINY, ...options }, location))
}

export const puts = (keys, valueFor = (key) => key) => keys.map((key) => ({ type: 'put', key, value: valueFor(key) }))

/** `count` keys that sort in the order of their numbers. */
export const numbered = (count, prefix = 'k') =>
  Array.from({ length: count }, (_, i) => prefix + String(i).padStart(5, '0'))

const failureLike = (kind, text) =>
  expect.objectContaining({ name: 'VarveError', code: `VARVE_${kind}`, message: expect.stringContaining(text) })

export const rejectsWith = (promise, kind, text = '') => expect(promise).rejects.toEqual(failureLike(kind, text))

export const throwsWith = (call, kind, text = '') => expect(call).toThrow(failureLike(kind, text))

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve))

/** Text, except that the value "bad" is stored but cannot be read. */
export const fussyCodec = {
  name: 'fussy',
  encode: (text) => new TextEncoder().encode(text),
  decode(bytes) {
    const text = new TextDecoder().decode(bytes)
    if (text === 'bad') throw new Error('cannot read this')
    return text
  },
}

export async function collect(cursor) {
  const items = []
  for await (const item of cursor) items.push(item)
  return items
}
