import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { exportSst, importSst } from '../../../src/addons/interop/index.ts'
import { EXTERNAL_VERSION } from '../../../src/addons/interop/table-reader.ts'
import { MERGE, PUT } from '../../../src/base/entry.ts'
import { append, associative, counter, open } from '../../../src/index.ts'
import { startKernel } from '../../../src/kernel/load.ts'
import { TableBuilder } from '../../../src/kernel/table-builder.ts'
import { finishTable } from '../../../src/lsm/table/finish-table.ts'
import { filesEnding, makeLevelDB } from '../../support/leveldb.js'
import { randomFrom } from '../../support/random.js'
import { tempDirectory } from '../../support/temp.js'
import { BYTES, inHex, ldbPath, makeRocksDB, openInMemory, randomBytes, TEXT } from './support.js'

function sample(count, valueBytes = 100) {
  const random = randomFrom(count)
  return Array.from({ length: count }, (_, i) => [
    Buffer.concat([Buffer.of(i >> 8, i & 255), randomBytes(random, random(10))]),
    i % 4 ? Buffer.alloc(random(valueBytes), i) : randomBytes(random, random(valueBytes)),
  ])
}

const contents = async (db) => inHex(await db.entries().toArray())

async function exported(...args) {
  const files = []
  for await (const file of exportSst(...args)) files.push(file)
  return files
}

/** A compacted RocksDB, after lines of its OPTIONS file were changed. */
function compacted(entries, flags = [], options = {}) {
  const rocks = makeRocksDB(...flags)
  const path = filesEnding(rocks.directory, '').findLast((name) => name.includes('OPTIONS-'))
  let text = readFileSync(path, 'utf8')
  for (const [name, value] of Object.entries(options)) {
    expect(text).toContain(` ${name}=`)
    text = text.replace(new RegExp(` ${name}=.*`), ` ${name}=${value}`)
  }
  writeFileSync(path, text)
  rocks.load(entries, 'load', '--compact')
  return rocks
}

describe.runIf(ldbPath)('importSst', () => {
  test.each([
    ['the defaults', [], {}],
    ['no compression, small blocks and a filter', ['--compression_type=no', '--block_size=256', '--bloom_bits=10'], {}],
    ['a delta-encoded index', [], { index_block_restart_interval: 16 }],
    ['CRC32C and format 2', [], { checksum: 'kCRC32c', format_version: 2 }],
    ['xxHash and format 3', [], { checksum: 'kxxHash', format_version: 3 }],
    ['xxHash64 and format 4', [], { checksum: 'kxxHash64', format_version: 4 }],
    ['a hash index', ['--fix_prefix_len=1'], { index_type: 'kHashSearch' }],
    ['no checksum', [], { checksum: 'kNoChecksum' }],
    ['LZ4', ['--compression_type=lz4'], {}],
    ['LZ4HC', ['--compression_type=lz4hc'], {}],
    ['LZ4 and format 1', ['--compression_type=lz4'], { checksum: 'kCRC32c', format_version: 1 }],
    ['LZ4 and a dictionary', ['--compression_type=lz4', '--compression_max_dict_bytes=4096'], {}],
    ['LZ4 and a dictionary above 64 KiB', ['--compression_type=lz4', '--compression_max_dict_bytes=100000'], {}],
  ])('reads every entry of a table with %s', async (_, flags, options) => {
    const entries = sample(3000)
    const [table] = compacted(entries, flags, options).tables()
    expect(table.includes('rocksdb.compression_dict')).toBe(flags.join().includes('dict'))
    if (options.format_version) expect(table.readUInt32LE(table.length - 12)).toBe(options.format_version)
    const db = await openInMemory(BYTES)
    expect(await importSst(table, db)).toEqual({ puts: 3000, merges: 0, deletes: 0, rangeDeletes: 0 })
    expect(await contents(db)).toEqual(inHex(entries))
  })

  test('reads what write_extern_sst writes, from a Blob or an ArrayBuffer', async () => {
    const entries = sample(500)
    const path = join(tempDirectory(), 'external.sst')
    makeRocksDB().load(entries, 'write_extern_sst', path)
    const bytes = new Uint8Array(readFileSync(path))
    for (const given of [new Blob([bytes]), bytes.buffer]) {
      const db = await openInMemory(BYTES)
      await importSst(given, db)
      expect(await contents(db)).toEqual(inHex(entries))
    }
  })

  test('applies deletes and range deletes as RocksDB does', async () => {
    const rocks = makeRocksDB('--auto_compaction=false')
    // Each run flushes the log of the one before.
    rocks.run(['batchput', ...[...'abcdef'].flatMap((key) => [key, 'old'])])
    rocks.run(['delete', 'a'])
    rocks.run(['deleterange', 'c', 'e'])
    rocks.run(['put', 'd', 'new'])
    rocks.load([], 'load')
    const db = await openInMemory(TEXT)
    const counts = []
    for (const table of rocks.tables()) counts.push(await importSst(table, db))
    expect(counts).toMatchObject([{ puts: 6 }, { deletes: 1 }, { rangeDeletes: 1 }, { puts: 1 }])
    expect(await contents(db)).toEqual(rocks.scan())
    expect(await db.keys().toArray()).toEqual([...'bdef'])
  })

  test.each([
    ['zlib compression', ['--compression_type=zlib'], {}],
    ['zstd compression', ['--compression_type=zstd'], {}],
    ['zstd compression', ['--compression_type=zstd', '--compression_max_dict_bytes=4096'], {}],
    ['values in blob files', ['--enable_blob_files', '--min_blob_size=10'], {}],
    ['the index type "partitioned"', [], { index_type: 'kTwoLevelIndexSearch' }],
    ['the index type "binary search with first key"', [], { index_type: 'kBinarySearchWithFirstKey' }],
    ['a hash index in its data blocks', [], { data_block_index_type: 'kDataBlockBinaryAndHash' }],
  ])('refuses %s by name', async (what, flags, options) => {
    const [table] = compacted(sample(500), flags, options).tables()
    const db = await openInMemory(BYTES)
    const refusal = { code: 'VARVE_NOT_SUPPORTED', message: expect.stringContaining(what) }
    await expect(importSst(table, db)).rejects.toMatchObject(refusal)
    expect(await contents(db)).toEqual([])
  })

  test('refuses another comparator by name', async () => {
    // ldb has no flag for one. Without checksums, the name can be changed in place.
    const [table] = compacted(sample(5), [], { checksum: 'kNoChecksum' }).tables()
    table.write('myapp.1', table.indexOf('leveldb.Bytewise'))
    await expect(importSst(table, await openInMemory(BYTES))).rejects.toThrow('comparator "myapp.1.BytewiseComparator"')
  })

  test('refuses a newer version, a cut file and what is no table', async () => {
    const [table] = compacted(sample(5)).tables()
    const db = await openInMemory(BYTES)
    await expect(importSst(table.with(-12, 6), db)).rejects.toThrow('format_version 6')
    for (const bytes of [table.subarray(0, -1), table.subarray(100), new Uint8Array(), Buffer.of(0, 1, 2)]) {
      await expect(importSst(bytes, db)).rejects.toHaveProperty('code', 'VARVE_CORRUPT')
    }
    await expect(importSst('file.sst', db)).rejects.toThrow('must be a Uint8Array')
    await expect(importSst(table, {})).rejects.toThrow('must be the result of open()')
  })

  test('never takes a damaged byte for data', async () => {
    const entries = sample(8, 20)
    const [table] = compacted(entries).tables()
    const db = await openInMemory(BYTES)
    for (let at = 0; at < table.length; at += at < 200 || at > table.length - 100 ? 1 : 17) {
      const error = await importSst(table.with(at, table[at] ^ 1), db).then(
        () => undefined,
        (failure) => failure,
      )
      if (error) expect(error.code, error.stack).toMatch(/^VARVE_(CORRUPT|NOT_SUPPORTED)$/)
      else expect(at, 'only the footer has no checksum').toBeGreaterThan(table.length - 53)
      expect(await contents(db)).toEqual(error ? [] : inHex(entries))
      await db.clear()
    }
  })
})

test("importSst reads LevelDB's tables, and takes the newest version of a key", async () => {
  const { directory, entries } = await makeLevelDB(async (level) => {
    for (const value of ['old', 'new']) await level.batch([...'abc'].map((key) => ({ type: 'put', key, value })))
    await level.del('b')
    await level.compactRange('x', 'y')
  })
  const db = await openInMemory(TEXT)
  await db.put('b', 'mine')
  await importSst(readFileSync(filesEnding(directory, '.ldb')[0]), db)
  expect(await contents(db)).toEqual(inHex(entries))
})

test('importSst applies operands oldest first, and only where there is an operator', async () => {
  // ldb cannot write an operand, so the table comes from Varve's builder.
  const kernel = await startKernel()
  const builder = new TableBuilder(kernel, 4096, 'snappy')
  const versions = [
    ['a', 9, MERGE, '3'],
    ['a', 8, MERGE, '2'],
    ['a', 7, PUT, '1'],
    ['a', 6, MERGE, '0'],
    ['b', 5, MERGE, '!'],
  ]
  for (const [key, sequence, type, value] of versions) builder.add(Buffer.from(key), sequence, type, Buffer.from(value))
  const { tail } = finishTable(kernel, builder, { [EXTERNAL_VERSION]: Uint8Array.of(2, 0, 0, 0) })
  const db = await openInMemory({ ...TEXT, mergeOperator: append })
  for (const key of 'ab') await db.put(key, 'old')
  expect(await importSst(tail, db)).toMatchObject({ puts: 1, merges: 3 })
  expect(await db.values().toArray()).toEqual(['123', 'old!'])
  await expect(importSst(tail, await openInMemory(TEXT))).rejects.toHaveProperty('code', 'VARVE_OPERATOR_MISMATCH')
})

test("importSst refuses a Varve database's own table", async () => {
  const directory = tempDirectory()
  const db = await open(directory, BYTES)
  await db.put(Buffer.of(1), Buffer.of(2))
  await db.flush()
  await expect(importSst(readFileSync(filesEnding(directory, '.sst')[0]), db)).rejects.toThrow('exportSst')
  await db.close()
})

describe('exportSst', () => {
  test.runIf(ldbPath)('writes tables that RocksDB ingests, and cuts them by size', async () => {
    const random = randomFrom(1)
    const noise = randomBytes(random, 100_000)
    const large = Array.from({ length: 180 }, (_, i) => [Buffer.of(255, i), noise])
    const entries = [[Buffer.alloc(0), Buffer.alloc(0)], ...sample(3000), ...large]
    const db = await openInMemory({ keyspaces: { data: BYTES } })
    await db.put('other', 'keyspace')
    await db.keyspace('data').batch(entries.map(([key, value]) => ({ type: 'put', key, value })))
    const files = await exported(db.keyspace('data'))
    expect(files).toHaveLength(2)
    const rocks = makeRocksDB()
    const folder = tempDirectory()
    for (const [i, file] of files.entries()) {
      writeFileSync(join(folder, `${i}.sst`), file)
      rocks.run(['ingest_extern_sst', join(folder, `${i}.sst`)])
    }
    expect(rocks.scan()).toEqual(inHex(entries))
  })

  test('exports a range as it is at the call, with operands merged and without what has expired', async () => {
    const options = { keyEncoding: 'tuple', mergeOperator: counter }
    const db = await openInMemory(options)
    for (const key of [
      ['a', 1],
      ['a', 1],
      ['a', 2],
      ['b', 1],
    ])
      await db.merge(key, 5)
    await db.put(['a', 3], 1, { expiresAt: 1 })
    const files = exportSst(db, { prefix: ['a'] })
    await db.clear()
    const copy = await openInMemory(options)
    for await (const file of files) await importSst(file, copy)
    expect(await copy.entries().toArray()).toEqual([
      [['a', 1], 10],
      [['a', 2], 5],
    ])
    expect(await exported(db)).toEqual([])
  })

  test('merges with a custom operator, heeds a signal and refuses to go in reverse', async () => {
    const db = await openInMemory({ ...TEXT, mergeOperator: associative('join', (a = '', b) => a + b) })
    for (const part of ['x', 'y']) await db.merge('k', part)
    const copy = await openInMemory(TEXT)
    await importSst((await exported(db))[0], copy)
    expect(await copy.get('k')).toBe('xy')
    await expect(exported(db, {}, { signal: AbortSignal.abort() })).rejects.toHaveProperty('name', 'AbortError')
    await expect(exported(db, { reverse: true })).rejects.toThrow('"reverse"')
  })
})
