import { readdirSync } from 'node:fs'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { describe, expect, test } from 'vitest'
import { memoryStorage, open } from '../../src/index.ts'
import { collect, fussyCodec, openForTest, puts, rejectsWith } from '../support/api.js'
import { tempDirectory } from '../support/temp.js'

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

describe('the files of a cursor are freed', () => {
  test.each([
    ['at its end', (db) => collect(db.keys())],
    ['at its limit', (db) => db.keys({ limit: 2 }).nextBatch(2)],
    ['on a failure', (db) => rejectsWith(db.values().toArray(), 'DECODE_FAILED')],
    ['when its loop is left', (db) => db.keys()[Symbol.asyncIterator]().return()],
    ['when it is dropped', (db) => db.keys().nextBatch(1), collectGarbage],
  ])('%s', async (_, use, prompt = () => {}) => {
    const path = tempDirectory()
    const db = await openForTest({ valueEncoding: fussyCodec }, path)
    await db.batch(puts(['a', 'bad', 'c']))
    await db.flush()
    await use(db)
    await db.clear()
    await db.compact()
    const tables = () => {
      prompt()
      return readdirSync(path).filter((name) => name.endsWith('.sst'))
    }
    await expect.poll(tables, { timeout: 30_000 }).toEqual([])
  })
})

test('a closed database is collected although its listener reaches an unclosed cursor', async () => {
  const useAndDrop = async () => {
    const db = await open(memoryStorage())
    await db.batch(puts(['a', 'b']))
    const cursor = db.keys()
    db.on('stall', () => cursor.close())
    await cursor.nextBatch(1)
    await db.close()
    return new WeakRef(cursor)
  }
  const dropped = await useAndDrop()
  const isCollected = async () => {
    await new Promise((resolve) => setImmediate(resolve))
    collectGarbage()
    return dropped.deref() === undefined
  }
  await expect.poll(isCollected, { timeout: 30_000 }).toBe(true)
})
