import { describe, expect, test } from 'vitest'
import { exportSst, importSst } from '../../src/addons/interop/index.ts'
import { memoryStorage, open, repair, restore } from '../../src/index.ts'
import { collect, nextTurn, numbered, openForTest, puts, rejectsWith, TINY } from '../support/api.js'

const mine = new Error('mine')
const failLater = () => nextTurn().then(() => Promise.reject(mine))

async function filled(location) {
  const db = await openForTest(TINY, location)
  await db.batch(puts(numbered(1500)))
  await db.flush()
  return db
}

/** Nothing is left at `target`. */
async function intoNewPlace(call) {
  const target = memoryStorage()
  await call(target).finally(() => rejectsWith(open(target, { createIfMissing: false }), 'NOT_FOUND'))
}

const LONG_CALLS = {
  compact: (db, options) => db.compact({}, options),
  verify: (db, options) => db.verify(options),
  backup: (db, options) => collect(db.backup(options)),
  restore: (db, options) => intoNewPlace((target) => restore(target, db.backup(), options)),
  repair: (db, options, from) => db.close().then(() => intoNewPlace((target) => repair(from, target, options))),
  exportSst: (db, options) => collect(exportSst(db, {}, options)),
  importSst: async (db, options) => importSst((await collect(exportSst(db)))[0], db, options),
}

describe.each(Object.entries(LONG_CALLS))('%s rejects with the failure of an async onProgress', (_, call) => {
  test.each([
    ['at its first report', (count) => count === 1],
    ['at its last report', (_, { done, total }) => done === total],
  ])('%s', async (_, fails) => {
    const location = memoryStorage()
    let count = 0
    const onProgress = async (progress) => fails(++count, progress) && failLater()
    await expect(call(await filled(location), { onProgress }, location)).rejects.toBe(mine)
  })
})

describe('a function that must be synchronous is refused if it returns a promise, whose rejection is handled:', () => {
  test('now', () => rejectsWith(open(memoryStorage(), { now: failLater }), 'INVALID_ARGUMENT', 'now'))

  test('checkOperand', async () => {
    const db = await openForTest({ mergeOperator: { name: 'last', fullMerge: () => 1, checkOperand: failLater } })
    await rejectsWith(db.merge('a', 1), 'INVALID_ARGUMENT', 'synchronous')
    expect(await db.has('a')).toBe(false)
  })

  test('encode and decode', async () => {
    const encode = (value) => (value === 'later' ? failLater() : Uint8Array.of(1))
    const db = await openForTest({ valueEncoding: { name: 'late', encode, decode: failLater } })
    await rejectsWith(db.put('a', 'later'), 'INVALID_ARGUMENT')
    await db.put('a', 'now')
    await rejectsWith(db.values().toArray(), 'DECODE_FAILED')
    await nextTurn()
  })
})
