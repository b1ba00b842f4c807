import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { internalsOf } from '../../src/api/internals.ts'
import { memoryStorage, repair, restore } from '../../src/index.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { readRecords } from '../../src/lsm/wal/record.ts'
import { FORMAT_1_OPTIONS } from '../fixtures/format-1-options.js'
import { openForTest } from '../support/api.js'
import { copyOfFormat1, entriesByKeyspace, FORMAT_1_ARCHIVE, FORMAT_1_ENTRIES } from './format-1.js'

async function madeBy(make) {
  const storage = memoryStorage()
  await make(storage)
  return storage
}

test.each([
  ['directory', copyOfFormat1],
  ['archive', () => madeBy((storage) => restore(storage, FORMAT_1_ARCHIVE))],
  ['directory, through repair,', () => madeBy((storage) => repair(copyOfFormat1(), storage))],
])('the format-1 %s gives every entry, before and after a compaction', async (_, locate) => {
  const db = await openForTest(FORMAT_1_OPTIONS, await locate())
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
  expect(await entriesByKeyspace(db)).toStrictEqual(FORMAT_1_ENTRIES)
  await db.compact()
  expect(await entriesByKeyspace(db)).toStrictEqual(FORMAT_1_ENTRIES)
})

test('its expiring entries expire', async () => {
  const db = await openForTest({ ...FORMAT_1_OPTIONS, now: () => 4000 }, copyOfFormat1())
  const lasting = Object.entries(FORMAT_1_ENTRIES).map(([name, all]) => [name, all.filter(([, , expiry]) => !expiry)])
  expect(await entriesByKeyspace(db)).toStrictEqual(Object.fromEntries(lasting))
})

test('it holds every kind of record', async () => {
  const [directory, kernel] = [copyOfFormat1(), await startKernel()]
  const recordsOf = (kind) => {
    const name = readdirSync(directory).find((file) => file.endsWith(kind))
    return readRecords(kernel, readFileSync(join(directory, name)), Number.parseInt(name, 10)).payloads
  }
  expect(recordsOf('manifest').length).toBeGreaterThan(3)
  expect(new Set(recordsOf('wal').map((payload) => payload[6] === 255))).toEqual(new Set([true, false]))

  const db = await openForTest(FORMAT_1_OPTIONS, directory)
  const { store } = internalsOf(db)
  expect(['flushed client', 'logged client'].map((client) => store.receiptOf(client))).toEqual([3, 4])
  const { tree, blocks, block } = inspect(db)
  const { levels, rangeDeletes, valueFiles } = await tree()
  expect(rangeDeletes.map(({ keyspace }) => keyspace)).toEqual(['', undefined])
  expect(new Set(valueFiles.map(({ hintBytes }) => hintBytes > 0))).toEqual(new Set([true, false]))
  const kinds = new Set()
  for (const { id } of levels.flat()) {
    for (const index of (await blocks(id)).keys()) {
      const { compression, entries } = await block(id, index)
      kinds.add(compression)
      for (const { type, address, expiresAt } of entries)
        kinds.add(`${expiresAt ? 'expiring ' : ''}${address ? 'address' : type}`)
    }
  }
  const expiring = ['put', 'merge', 'address'].flatMap((kind) => [kind, `expiring ${kind}`])
  expect(kinds).toEqual(new Set(['snappy', 'none', 'delete', ...expiring]))
})
