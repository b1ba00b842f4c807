import { openAsBlob, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { MIB } from '../../src/base/limits.ts'
import { structured } from '../../src/encoding/structured.ts'
import { append, jsonMergePatch, memoryStorage, open, restore, union } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { atAllStages, collect, LOCATIONS, nextTurn, openForTest, rejectsWith } from '../support/api.js'
import { fromHex, toHex } from '../support/bytes.js'
import { decode, encode, SEEDED } from '../support/encoding.js'
import { tempDirectory } from '../support/temp.js'

const photo = (text = 'pixels') => new File([text], 'é.png', { type: 'image/png', lastModified: 1234 })

/** The value with each Blob replaced by what it holds, since `toEqual` does not look into one. */
async function shown(value) {
  if (value instanceof Blob) {
    const { type, name, lastModified } = value
    return [value.constructor.name, type, name, lastModified, toHex(new Uint8Array(await value.arrayBuffer()))]
  }
  if (typeof value !== 'object' || value === null) return value
  return Promise.all([...(Symbol.iterator in value ? value : Object.entries(value))].map(shown))
}

const expectSame = async (actual, expected) => expect(await shown(actual)).toEqual(await shown(expected))

/** A Blob that is read when the test says so. */
function slowBlob(content = 'slow') {
  const blob = new Blob([content])
  const read = blob.arrayBuffer.bind(blob)
  const control = { blob, isBeingRead: false }
  const allowed = new Promise((finish, fail) => Object.assign(control, { finish, fail }))
  blob.arrayBuffer = () => {
    control.isBeingRead = true
    return allowed.then(read)
  }
  return control
}

test.each([
  ['14 83 612f62 02 6869', new Blob(['hi'], { type: 'a/b' })],
  ['15 81 6e 0000000000408f40 80 01 21', new File(['!'], 'n', { lastModified: 1000 })],
  ['13 0d 02 14 81 74 00 81 78 0100', [new Blob([], { type: 't' }), 'x']],
])('the format never changes: %s', async (hex, value) => {
  const read = decode(structured, fromHex(hex))
  await expectSame(read, value)
  expect(toHex(encode(structured, read))).toBe(hex.replaceAll(' ', ''))
})

describe.each(LOCATIONS)('in %s', (_, locate) => {
  test('a Blob and a File are kept anywhere in a value, with type, name and date', async () => {
    const values = {
      alone: photo(),
      empty: new Blob([]),
      large: { before: 'a', file: photo('x'.repeat(100_000)), after: 'y'.repeat(200) },
      nested: [new Map([[new Blob(['key']), new Set([photo()])]]), { blob: new Blob(['1234']).slice(1, 3, 'a/b') }],
    }
    await atAllStages(
      locate(),
      {},
      (db) => Promise.all(Object.entries(values).map(([key, value]) => db.put(key, value))),
      async (db) => {
        await expectSame(await db.entries().toArray(), Object.entries(values))
        await expectSame(db.getSync('large'), values.large)
      },
    )
  })
})

test('random batches with Blobs come back equal', async () => {
  const db = await openForTest()
  const blob = fc
    .constantFrom(0, 1, 127, 128, 5000, 16_380, 20_000)
    .map((size) => photo('abc'.repeat(size).slice(0, size)))
  const part = fc.oneof(blob, fc.string(), fc.integer(), fc.constant('x'.repeat(5000)))
  const list = fc.array(part, { maxLength: 3 })
  const value = fc.oneof(
    part,
    list,
    fc.record({ a: list, b: part }),
    list.map((shared) => [shared, shared]),
  )
  const operation = fc.record({ value, keyBytes: fc.constantFrom(2, 200), ttl: fc.constantFrom(undefined, 1e9) })
  await fc.assert(
    fc.asyncProperty(fc.array(operation, { maxLength: 4 }), async (list) => {
      const puts = list.map(({ keyBytes, ...rest }, i) => ({ type: 'put', key: `${i}`.repeat(keyBytes), ...rest }))
      await db.batch(puts)
      await expectSame(
        await db.getMany(puts.map(({ key }) => key)),
        list.map(({ value }) => value),
      )
    }),
    { ...SEEDED, numRuns: 40 },
  )
})

test('writes of every kind commit in call order, and take their arguments during the call', async () => {
  const db = await openForTest({ mergeOperator: append })
  const seen = []
  db.watch({}, (changes) => seen.push(...changes.map(({ type, key }) => `${type} ${key}`)))
  const [first, second] = [slowBlob('1'), slowBlob('2')]
  const [early, late] = [[first.blob], ['late']]
  const writes = [
    db.put('a', early),
    db.merge('a', late),
    db.batch([{ type: 'put', key: 'b', value: second.blob }]),
    db.update('a', (list) => [...list, 'updated']),
    db.delete('b'),
    db.clear({ gte: 'x' }),
    db.put('c', 1),
    db.transaction((tx) => tx.put('c', 2)),
    db.flush(),
  ]
  early.push('changed')
  late.push('changed')
  second.finish()
  await nextTurn()
  expect(await db.keys().toArray()).toEqual([])
  first.finish()
  await writes.at(-1)
  expect((await db.stats()).written.tables).toBeGreaterThan(0)
  await Promise.all(writes)
  expect(seen).toEqual(['put a', 'merge a', 'put b', 'put a', 'delete b', 'clear undefined', 'put c', 'put c'])
  await expectSame(await db.values().toArray(), [[new Blob(['1']), 'late', 'updated'], 2])
})

test('a Blob that cannot be read fails its whole write, and no other', async () => {
  const db = await openForTest()
  const path = join(tempDirectory(), 'changed')
  writeFileSync(path, 'before')
  const changed = await openAsBlob(path)
  writeFileSync(path, 'and after')
  const short = Object.assign(photo(), { arrayBuffer: async () => new ArrayBuffer(1) })
  const beside = (value) => ['beside', value].map((value, i) => ({ type: 'put', key: `bad${i}`, value }))
  await Promise.all([
    db.put('before', photo()),
    rejectsWith(db.batch(beside(changed)), 'INVALID_ARGUMENT', 'A Blob could not be read'),
    rejectsWith(db.batch(beside(short)), 'INVALID_ARGUMENT', 'The File "é.png" could not be read'),
    rejectsWith(
      db.transaction((tx) => tx.put('bad', changed)),
      'INVALID_ARGUMENT',
    ),
    db.put('later', 1),
  ])
  expect(await db.keys().toArray()).toEqual(['before', 'later'])
})

test('close finishes a write whose Blob is being read', async () => {
  const location = memoryStorage()
  const db = await open(location)
  const slow = slowBlob()
  const calls = [db.put('a', slow.blob), db.put('b', 1), db.close(), db.close()]
  await rejectsWith(db.put('c', photo()), 'CLOSED')
  await nextTurn()
  slow.finish()
  await Promise.all(calls)
  await expectSame(await (await openForTest({}, location)).values().toArray(), [new Blob(['slow']), 1])
})

test('a backup holds an earlier write whose Blob is being read, and the inspector shows it', async () => {
  const db = await openForTest()
  const slow = slowBlob()
  const location = memoryStorage()
  const calls = [db.put('a', slow.blob), restore(location, db.backup())]
  await nextTurn()
  slow.finish()
  await Promise.all(calls)
  const [entry] = await collect(inspect(await openForTest({}, location)).entries())
  await expectSame(entry?.value, new Blob(['slow']))
})

test('a transaction sees its Blobs, commits those it did not await, and can be undone', async () => {
  const db = await openForTest()
  await db.transaction(async (tx) => {
    await tx.put('a', { file: photo() })
    await expectSame(await tx.get('a'), { file: photo() })
    await tx.update('a', (row) => ({ ...row, seen: true }))
    tx.put('b', photo('old'))
    tx.update('b', (file) => [file])
  })
  const undone = db.transaction(async (tx) => {
    await tx.put('a', photo('undone'))
    throw new Error('no')
  })
  await expect(undone).rejects.toThrow('no')
  await expectSame(await db.values().toArray(), [{ file: photo(), seen: true }, [photo('old')]])
})

test('a read in a transaction sees an earlier Blob that was not awaited, and no later one', async () => {
  const db = await openForTest(collection({ indexes: { tag: 'tag' } }))
  await db.put('stored', { tag: 'z' })
  const row = { tag: 'a', file: photo() }
  const seen = await db.transaction((tx) => {
    tx.put('a', row)
    const sought = tx.keys()
    sought.seek('b')
    const index = tx.index('tag')
    const reads = [
      ...[
        tx.get('a'),
        tx.has('a'),
        tx.getMany(['a', 'b', 'stored']),
        tx.keys().toArray(),
        sought.toArray(),
        tx.count(),
      ],
      ...[index.get('a'), index.count(), index.page({ limit: 1 }).then(({ entries }) => entries)],
    ]
    tx.put('b', row)
    tx.delete('a')
    return Promise.all(reads)
  })
  await expectSame(seen, [
    row,
    true,
    [row, undefined, { tag: 'z' }],
    ['a', 'stored'],
    ['stored'],
    2,
    row,
    2,
    [['a', row]],
  ])
  expect(await db.keys().toArray()).toEqual(['b', 'stored'])
})

test('a File in an indexed row is indexed, judged in call order, and kept by a build and an upgrade', async () => {
  const location = memoryStorage()
  const indexes = { slug: { key: 'slug', unique: true }, name: 'file.name' }
  const db = await openForTest(collection({ indexes }), location)
  const large = { slug: 'one', file: photo('x'.repeat(50_000)) }
  await Promise.all([
    db.put('a', large),
    rejectsWith(db.put('b', { slug: 'one' }), 'CONSTRAINT'),
    db.batch([{ type: 'put', key: 'c', value: { slug: 'two', file: photo() } }]),
    db.update('c', (row) => ({ ...row, slug: 'three' })),
  ])
  await expectSame(await db.index('slug').values().toArray(), [large, { slug: 'three', file: photo() }])
  expect(await db.index('name').keys({ equals: 'é.png' }).toArray()).toEqual(['a', 'c'])
  await db.close()
  const size = { key: (row) => row.file.size, version: 1 }
  const upgrade = (tx) => void tx.put('d', { file: photo('') })
  const next = await openForTest({ ...collection({ indexes: { ...indexes, size } }), version: 1, upgrade }, location)
  expect(await next.index('size').keys().toArray()).toEqual(['d', 'c', 'a'])
  expect((await next.verify()).problems).toEqual([])
})

test('update writes back a Blob that was read, and refuses others', async () => {
  const db = await openForTest()
  const watched = []
  db.watch({}, (changes) => watched.push(changes[0].value))
  await db.put('a', { file: photo() })
  await db.update('a', (row) => ({ ...row, again: db.getSync('a').file }))
  for (const other of [photo(), new Blob([]), db.getSync('a').file.slice(1)]) {
    await rejectsWith(
      db.update('a', () => ({ other })),
      'INVALID_ARGUMENT',
      'database at .other. Reading it takes a promise, so write it with put()',
    )
  }
  await expectSame(watched, [{ file: photo() }, { file: photo(), again: photo() }])
})

test('merge refuses every Blob, and keeps those in the value that it applies to', async () => {
  const keyspaces = { sets: { mergeOperator: union }, rows: { mergeOperator: jsonMergePatch } }
  const members = [photo('a'), photo('b'), new Blob(['a']), new Blob(['a'], { type: 'x/y' })]
  await atAllStages(
    memoryStorage(),
    { keyspaces, workers: 1 },
    async (db) => {
      await db.keyspace('sets').put('k', [...members, photo('a')])
      await db.keyspace('rows').put('k', { file: photo() })
      for (const file of [photo(), db.keyspace('rows').getSync('k').file]) {
        await rejectsWith(
          db.keyspace('sets').merge('k', [file]),
          'INVALID_ARGUMENT',
          'operand at [0]. Write it with put()',
        )
        await rejectsWith(
          db.batch([{ type: 'merge', keyspace: 'rows', key: 'k', value: { file } }]),
          'INVALID_ARGUMENT',
        )
      }
      await db.keyspace('sets').merge('k', [1])
      await db.keyspace('rows').merge('k', { title: 'new' })
    },
    async (db) => {
      await expectSame(await db.keyspace('sets').get('k'), [...members, 1])
      await expectSame(await db.keyspace('rows').get('k'), { file: photo(), title: 'new' })
    },
  )
})

const sized = (control, size) => Object.defineProperty(control.blob, 'size', { value: size })

test('a value or a batch over its limit is refused before any Blob is read', async () => {
  const db = await openForTest()
  const slow = slowBlob()
  const blob = sized(slow, 100 * MIB)
  await rejectsWith(db.put('a', [blob, blob]), 'TOO_LARGE')
  await rejectsWith(db.batch([...'abc'].map((key) => ({ type: 'put', key, value: blob }))), 'TOO_LARGE')
  await db.put('b', 1)
  expect(slow.isBeingRead).toBe(false)
})

test('Blobs are read only so far ahead of their commits', async () => {
  const db = await openForTest()
  const slow = Array.from({ length: 200 }, () => slowBlob())
  const writes = slow.map(({ blob }, i) => db.put(`${i}`, blob))
  for (const { finish } of slow.slice(1)) finish()
  await nextTurn()
  expect(slow.filter(({ isBeingRead }) => isBeingRead).length).toBe(64)
  slow[0].finish()
  await Promise.all(writes)
  expect((await db.keys().toArray()).length).toBe(200)
})

test('bytes takes an ArrayBuffer as a key, a bound, a value and an operand', async () => {
  const db = await openForTest({ keyEncoding: 'bytes', valueEncoding: 'bytes', mergeOperator: append })
  const buffer = (...bytes) => Uint8Array.from(bytes).buffer
  await db.put(buffer(1, 2), buffer(3))
  await db.merge(buffer(1, 2), buffer(4))
  expect(await db.entries({ prefix: buffer(1) }).toArray()).toEqual([[Uint8Array.of(1, 2), Uint8Array.of(3, 4)]])
  const detached = buffer(1)
  structuredClone(detached, { transfer: [detached] })
  await rejectsWith(db.put(buffer(), detached), 'INVALID_ARGUMENT')
})
