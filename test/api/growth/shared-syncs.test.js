import { expect, test } from 'vitest'
import { counter, memoryStorage } from '../../../src/index.ts'
import { numbered, openForTest, rejectsWith } from '../../support/api.js'

/** A strict database. `log.onSync` runs before each sync of its write-ahead log. */
async function openStrict(options) {
  const memory = memoryStorage()
  const log = { syncCount: 0, onSync() {} }
  const watchWriter = (writer) => {
    const sync = writer.sync.bind(writer)
    writer.sync = async () => {
      await log.onSync()
      await sync()
      log.syncCount++
    }
    return writer
  }
  const open = async (access) => {
    const volume = await memory.open(access)
    const create = volume.create.bind(volume)
    volume.create = (name) => (name.endsWith('.wal') ? create(name).then(watchWriter) : create(name))
    return volume
  }
  const db = await openForTest({ durability: 'strict', ...options }, { location: memory.location, open })
  await db.put('first', 0)
  log.syncCount = 0
  return [db, log]
}

const increment = (count = 0) => count + 1
const inTransaction = (db, key) => db.transaction((tx) => tx.update(key, increment))
const KEYS = numbered(600)

test.each([
  ['updates of many keys', (db, key) => db.update(key, increment)],
  ['updates of one key', (db) => db.update('k', increment)],
  ['transactions', inTransaction],
  [
    'updates among puts and transactions',
    (db, key, i) => [() => db.update(key, increment), () => db.put(key, 1), () => inTransaction(db, key)][i % 3](),
  ],
])('strict %s share syncs, and none is acknowledged before one', async (_, write) => {
  const [db, log] = await openStrict()
  const syncCounts = await Promise.all(KEYS.map((key, i) => write(db, key, i).then(() => log.syncCount)))
  expect(Math.min(...syncCounts)).toBeGreaterThan(0)
  expect(log.syncCount).toBeLessThan(10)
  expect((await db.values().toArray()).reduce((sum, count) => sum + count)).toBe(KEYS.length)
})

test('calls that share a commit are judged singly, in call order', async () => {
  const [db] = await openStrict({ mergeOperator: counter, now: () => 100 })
  const mine = new Error('mine')
  const refuse = () => {
    throw mine
  }
  const outcomes = await Promise.allSettled([
    db.put('a', 1, { ttl: 50 }),
    db.update('a', increment),
    db.update('a', refuse),
    db.merge('a', 10),
    db.update('a', increment),
    db.put('b', 5),
    db.clear({ gte: 'b', lt: 'c' }),
    db.update('b', increment),
    db.delete('b'),
    db.update('b', increment, { expiresAt: 100 }),
    db.update('b', increment),
  ])
  const _ = undefined
  expect(outcomes.map(({ value, reason }) => value ?? reason)).toEqual([_, 2, mine, _, 13, _, _, 1, _, 1, 1])
  expect([await db.getMany(['a', 'b']), await db.expiresAt('a')]).toEqual([[13, 1], 150])
})

test('nobody sees a shared commit before its sync, and all that rest on it fail with it', async () => {
  const [db, log] = await openStrict()
  const seen = []
  db.on('error', () => {})
  db.watch({}, (changes) => seen.push(...changes))
  log.onSync = async () => {
    log.onSync = () => {}
    seen.push(await db.get('a'))
    throw new Error('the disk has failed')
  }
  const refuseIfSet = (value) => {
    if (value) throw new Error('it is set')
    return 1
  }
  const calls = [db.update('a', increment), db.update('a', refuseIfSet), db.update('a', increment)]
  await Promise.all(calls.map((call) => rejectsWith(call, 'IO')))
  expect([seen, await db.get('a')]).toEqual([[undefined], undefined])
})
