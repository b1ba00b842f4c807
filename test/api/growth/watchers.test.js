import { expect, test } from 'vitest'
import { internalsOf } from '../../../src/api/internals.ts'
import { readOperations } from '../../../src/lsm/wal/write-batch.ts'
import { numbered, openForTest, puts } from '../../support/api.js'
import { countCalls } from '../../support/work.js'

async function costsBeside(watcherCount) {
  const db = await openForTest()
  const heard = []
  const prefixes = numbered(watcherCount, 'w')
  for (const prefix of prefixes) db.watch({ prefix }, (changes) => heard.push(prefix, changes.length))
  const keys = prefixes.filter((_, i) => i % (watcherCount / 100) === 0).map((prefix) => `w${prefix.slice(1, -1)}:`)
  const write = await countCalls(() => db.batch(puts([...keys, 'w00007/a', 'w00007/b'])))
  const change = await countCalls(() => prefixes.slice(0, 100).map((prefix) => db.watch({ prefix }, () => {})()))
  expect(heard).toEqual(['w00007', 2])
  return { write, change }
}

test('a write, and a watcher that comes and goes, do not pay for watchers of other keys', async () => {
  const [few, many] = [await costsBeside(500), await costsBeside(5000)]
  expect(many.write / few.write).toBeLessThan(2)
  expect(many.change / few.change).toBeLessThan(2)
})

test('a listener with several ranges hears each operation once, and listeners are called in order', async () => {
  const db = await openForTest()
  const { store, codec } = internalsOf(db)
  const range = (start, end) => ({ start: codec.storedKey(start), end: codec.storedKey(end) })
  const heard = []
  const listen = (name, ...ranges) =>
    store.watch(ranges, (operations) =>
      heard.push([name, ...[...readOperations(operations)].map(({ key }) => codec.readKey(key))]),
    )
  const stop = listen('first', range('c', 'e'), range('d', 'g'), range('x', 'y'))
  listen('second', range('a', 'd'), range('m', 'm'))
  await db.batch(puts([...'adgmx']))
  stop()
  stop()
  await db.clear({ gte: 'h' })
  await db.clear({ gte: 'c' })
  expect(heard).toEqual([
    ['first', 'd', 'x'],
    ['second', 'a'],
    ['second', 'c'],
  ])
})
