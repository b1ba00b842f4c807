import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { inspect, openAsStored } from '../../../src/addons/inspect/index.ts'
import { associative, counter, memoryStorage } from '../../../src/index.ts'
import { fussyCodec, numbered, openForTest, puts, rejectsWith, TINY, throwsWith } from '../../support/api.js'
import { tempDirectory } from '../../support/temp.js'

const MANUAL = { compaction: 'manual', valueLogThreshold: 100, now: () => 1000 }
const product = associative('product', (existing = 1, operand) => existing * operand)
const text = (bytes) => new TextDecoder().decode(bytes)

async function collect(entries) {
  const all = []
  for await (const entry of entries) all.push(entry)
  return all
}

async function storedForTest(location, options) {
  const db = await openAsStored(location, { workers: 0, ...options })
  onTestFinished(() => db.close())
  return db
}

test('the tree shows tables with decoded edges, range tombstones and the value log', async () => {
  const db = await openForTest({ ...MANUAL, keyspaces: { pairs: { keyEncoding: 'tuple' } } })
  await db.batch(puts(['a', 'b', 'c'], (key) => key.repeat(200)))
  await db.keyspace('pairs').put([1, 'x'], true)
  await db.compact()
  await db.delete('a')
  await db.compact()
  await db.put('d', 1)
  await db.clear({ gte: 'c', lt: 'cx' })
  await db.flush()

  const { levels, rangeDeletes, valueFiles } = await inspect(db).tree()
  const stats = await db.stats()
  expect(levels).toMatchObject(stats.levels.map((level) => level.tables))
  expect(levels[0]).toMatchObject([{ level: 0, entries: 1, smallest: { key: 'd' }, minSequence: 6, maxSequence: 6 }])
  expect(levels[6][0].smallest).toEqual({ bytes: Uint8Array.of(0, 98), keyspace: '', key: 'b' })
  expect(levels[6].at(-1).largest).toMatchObject({ keyspace: 'pairs', key: [1, 'x'] })
  expect(rangeDeletes).toMatchObject([{ sequence: 7, keyspace: '', bounds: { gte: 'c', lt: 'cx' } }])
  expect(valueFiles).toMatchObject([{ liveBytes: stats.valueLog.liveBytes, deadBytes: 0, hintBytes: 2 * 14 + 4 }])
  expect(valueFiles[0].segments).toMatchObject([{ liveBytes: stats.valueLog.liveBytes }])
})

test.each(['lz4', 'snappy', 'none'])(
  'blocks show every entry, its shared prefix and the restarts (%s)',
  async (compression) => {
    const db = await openForTest({ ...MANUAL, compression, blockBytes: 1024, valueEncoding: 'utf8' })
    const keys = numbered(200)
    await db.batch(puts(keys, () => 'the same value'))
    await db.flush()
    const inspector = inspect(db)
    const [{ id }] = (await inspector.tree()).levels[0]
    const outlines = await inspector.blocks(id)
    const blocks = await Promise.all(outlines.map((_, i) => inspector.block(id, i)))

    expect(blocks.length).toBeGreaterThan(3)
    expect(blocks).toMatchObject(outlines)
    expect(blocks.flatMap((block) => block.entries.map((entry) => entry.key.key))).toEqual(keys)
    const [{ entries, contents, storedBytes, savedBytes, lastKey }] = blocks
    expect(blocks[0].compression).toBe(compression)
    expect(storedBytes < contents.length).toBe(compression !== 'none')
    expect(blocks[1].offset).toBe(storedBytes)
    expect(lastKey).toEqual(entries.at(-1).key)
    expect(entries[1]).toMatchObject({ type: 'put', sequence: 2, value: 'the same value', sharedBytes: 6 })
    expect(entries[10].sharedBytes).toBe(5)
    expect(entries.map((entry) => entry.restart)).toEqual(entries.map((_, i) => i % 16 === 0))
    const restartBytes = 4 * Math.ceil(entries.length / 16) + 4
    expect(contents.length + savedBytes).toBe(entries.length * (3 + 7 + 8 + 14) + restartBytes)

    await rejectsWith(inspector.block(id, blocks.length), 'INVALID_ARGUMENT', 'index of a block')
    await rejectsWith(inspector.blocks('1'), 'INVALID_ARGUMENT', 'table id')
    await db.clear()
    await db.compact()
    await rejectsWith(inspector.blocks(id), 'NOT_FOUND', `table ${id}`)
  },
)

test('the versions of a key come newest first, from the memtable, the manifest and the levels', async () => {
  const db = await openForTest({ ...MANUAL, mergeOperator: product, durability: 'buffered' })
  await db.put('k', 'large'.repeat(50))
  await db.put('z', 1)
  await db.compact()
  await db.clear({ prefix: 'k' })
  await db.put('k', 2, { ttl: 500 })
  await db.flush()
  await db.merge('k', 3)
  await db.delete('k')
  await db.clear()
  await db.put('other', 1)

  const { levels } = await inspect(db).tree()
  expect(await inspect(db).versions('k')).toMatchObject([
    { type: 'clear', sequence: 7, place: 'memtable' },
    { type: 'delete', sequence: 6, place: 'memtable' },
    { type: 'merge', sequence: 5, value: 3, expiresAt: 1500, place: 'memtable' },
    { type: 'put', sequence: 4, value: 2, expiresAt: 1500, place: 'table', level: 0, table: levels[0][0].id },
    { type: 'clear', sequence: 3, place: 'manifest' },
    { type: 'put', value: 'large'.repeat(50), address: { offset: 0 }, place: 'table', level: 6 },
  ])
})

test('versions that span blocks are all found', async () => {
  const db = await openForTest({ ...MANUAL, blockBytes: 32 })
  await db.batch(puts(['a', 'z']))
  for (let i = 0; i < 20; i++) {
    await db.put('k', i)
    db.snapshot()
  }
  await db.flush()
  const values = (await inspect(db).versions('k')).map((version) => version.value)
  expect(values).toEqual(Array.from({ length: 20 }, (_, i) => 19 - i))
  expect(await inspect(db).versions('j')).toEqual([])
})

test('a value that cannot be decoded is shown as bytes, with the reason', async () => {
  const db = await openForTest({ valueEncoding: fussyCodec })
  await db.put('k', 'bad')
  const [{ value, valueBytes, error }] = await inspect(db).versions('k')
  expect([value, text(valueBytes), error]).toEqual([undefined, 'bad', expect.stringContaining('fussy')])
})

test('entries takes bounds, a direction and a limit, and gives expiries', async () => {
  const db = await openForTest({ ...TINY, now: () => 1000 })
  const keys = numbered(1200)
  await db.batch(puts(keys))
  await db.put(keys[5], 'soon gone', { ttl: 7 })
  const { entries } = inspect(db)
  expect((await collect(entries())).map((entry) => entry.key)).toEqual(keys)
  expect(await collect(entries({ lte: keys[6], reverse: true, limit: 2 }))).toEqual([
    { key: keys[6], value: keys[6] },
    { key: keys[5], value: 'soon gone', expiresAt: 1007 },
  ])
  expect(await collect(entries({ gt: 'z', lt: 'a' }))).toEqual([])
  await rejectsWith(collect(entries({ limt: 1 })), 'INVALID_ARGUMENT', 'limt')
  await rejectsWith(collect(entries({}, 'nowhere')), 'INVALID_ARGUMENT', 'nowhere')
})

test('inspect refuses what is not an open database', async () => {
  throwsWith(() => inspect({}), 'INVALID_ARGUMENT')
  const db = await openForTest()
  const inspector = inspect(db)
  await db.close()
  await rejectsWith(inspector.tree(), 'CLOSED')
  await rejectsWith(inspector.versions('k'), 'CLOSED')
})

test('openAsStored declares every keyspace, and keeps the operands that it cannot merge', async () => {
  const location = memoryStorage()
  const keyspaces = { hits: { mergeOperator: counter }, notes: { keyEncoding: fussyCodec, valueEncoding: fussyCodec } }
  const options = { mergeOperator: product, keyspaces }
  const db = await openForTest(options, location)
  await db.put('p', 2)
  for (const operand of [3, 5]) await Promise.all([db.merge('p', operand), db.keyspace('hits').merge('h', operand)])
  await db.merge('q', 7)
  await db.keyspace('notes').put('n', 'note')
  await db.close()

  const stored = await storedForTest(location)
  expect(await inspect(stored).keyspaces()).toMatchObject([
    { name: '', id: 0, keyEncoding: 'utf8', valueEncoding: 'structured', operator: 'product' },
    { name: 'hits', operator: 'varve.counter' },
    { name: 'notes', keyEncoding: 'fussy', valueEncoding: 'fussy' },
  ])
  expect(await stored.keyspace('hits').get('h')).toBe(8)
  await rejectsWith(stored.keyspace('hits').merge('h', 'one'), 'INVALID_ARGUMENT')
  expect(text(await stored.keyspace('notes').get(Uint8Array.of(110)))).toBe('note')
  await rejectsWith(stored.get('p'), 'MERGE_FAILED', 'product')
  await stored.compact()
  expect(await collect(inspect(stored).entries())).toEqual([
    { key: 'p', value: 2, operands: [3, 5] },
    { key: 'q', value: undefined, operands: [7] },
  ])
  await stored.close()

  const again = await openForTest({ mergeOperator: product }, location)
  expect(await again.getMany(['p', 'q'])).toEqual([30, 7])
  expect(await collect(inspect(again).entries({}, 'hits'))).toEqual([{ key: 'h', value: 8 }])
})

test('openAsStored never creates, and takes no keyspace options', async () => {
  const absent = join(tempDirectory(), 'absent')
  await rejectsWith(openAsStored(absent), 'NOT_FOUND')
  await rejectsWith(openAsStored(absent, { createIfMissing: true }), 'INVALID_ARGUMENT', 'createIfMissing')
  await rejectsWith(openAsStored(absent, { keyspaces: {} }), 'INVALID_ARGUMENT', 'keyspaces')
  expect(existsSync(absent)).toBe(false)
})
