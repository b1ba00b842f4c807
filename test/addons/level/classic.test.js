// abstract-level's suite stays in the memtable. Here the same calls reach tables and the value log.
import { ClassicLevel } from 'classic-level'
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { tempDirectory } from '../../support/temp.js'
import { levelAt } from './support.js'

const TINY = { memtableBytes: 8192, tableBytes: 4096, blockBytes: 256, valueLogThreshold: 200 }

const key = fc.string({ unit: fc.constantFrom('a', 'b', 'c', '\0', 'é', '😀', '\ud800'), maxLength: 3 })
const value = fc.oneof(
  key,
  fc.nat(400).map((length) => `${length}`.repeat(length)),
  fc.uint8Array({ maxLength: 6 }).map((bytes) => Buffer.from(bytes)),
)
const optional = (fields) => fc.record(fields, { requiredKeys: [] })
const bounds = { gt: key, gte: key, lt: key, lte: key, reverse: fc.boolean() }
const encoding = fc.constantFrom('utf8', 'buffer')
const write = fc.record({ type: fc.constantFrom('put', 'put', 'put', 'del'), key, value })
const step = fc.oneof(fc.tuple(fc.constant('nextv'), fc.integer({ min: 1, max: 40 })), fc.constant(['next']))

const CALLS = {
  batch: [
    fc.array(write, { maxLength: 30, size: 'max' }),
    (db, writes) => db.batch(writes, { valueEncoding: 'buffer' }),
  ],
  put: [fc.tuple(key, key), (db, entry) => db.put(...entry)],
  getMany: [fc.tuple(fc.array(key), encoding), (db, [keys, valueEncoding]) => db.getMany(keys, { valueEncoding })],
  hasMany: [fc.array(key), (db, keys) => db.hasMany(keys)],
  getSync: [key, (db, key) => db.getSync(key)],
  // classic-level does not clear a range that holds the empty key alone.
  clear: [optional({ ...bounds, limit: fc.nat(5) }), (db, range) => db.clear({ ...range, gte: range.gte || 'b' })],
  all: [
    fc.tuple(fc.constantFrom('iterator', 'keys', 'values'), optional({ ...bounds, limit: fc.nat(50) }), encoding),
    (db, [part, range, valueEncoding]) => db[part]({ ...range, valueEncoding }).all(),
  ],
  seek: [fc.tuple(optional(bounds), fc.array(fc.tuple(key, step), { maxLength: 3 })), seekAround],
  compact: [fc.tuple(key, key), (db, keys) => db.compactRange(...keys)],
}

async function seekAround(db, [range, moves]) {
  // classic-level aborts the process on a seek out of range in an empty database.
  await db.put('c', '')
  const iterator = db.iterator(range)
  const found = [await iterator.next()]
  for (const [target, [method, size]] of moves) {
    iterator.seek(target)
    found.push(await iterator[method](size))
  }
  await iterator.close()
  return found
}

test('random calls give what classic-level gives', async () => {
  const ours = levelAt(tempDirectory(), TINY)
  const theirs = new ClassicLevel(tempDirectory())
  onTestFinished(() => theirs.close())
  await Promise.all([ours.open(), theirs.open()])
  const call = fc.oneof(
    ...Object.entries(CALLS).map(([name, [given]]) => ({
      arbitrary: fc.tuple(fc.constant(name), given),
      weight: name === 'compact' ? 1 : 10,
    })),
  )
  // Without this, classic-level ends a `nextv` early at 16 KiB.
  theirs.iterator = (range) => ClassicLevel.prototype.iterator.call(theirs, { ...range, highWaterMarkBytes: 2 ** 30 })
  for (const [name, given] of fc.sample(call, { seed: 1, numRuns: 1500, unbiased: true })) {
    const [, run] = CALLS[name]
    expect(await run(ours, given), `${name} ${fc.stringify(given)}`).toEqual(await run(theirs, given))
  }
  await ours.close()
  await ours.open()
  const entries = await theirs.iterator().all()
  expect(await ours.iterator().all()).toEqual(entries)
  expect(entries.length).toBeGreaterThan(50)
})
