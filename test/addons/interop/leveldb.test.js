import { appendFileSync, copyFileSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { describe, expect, test } from 'vitest'
import { CRC32C, loadChecksums } from '../../../src/addons/interop/checksums.ts'
import { importLevelDB } from '../../../src/addons/interop/index.ts'
import { filesEnding, makeLevelDB, stateOf } from '../../support/leveldb.js'
import { randomFrom } from '../../support/random.js'
import { tempDirectory } from '../../support/temp.js'
import { BYTES, inHex, ldbPath, makeRocksDB, openInMemory, randomBytes, TEXT } from './support.js'

const refusal = (code, message) => ({ code: `VARVE_${code}`, message: expect.stringMatching(message) })

/** Overwrites, deletes, binary keys and values longer than a log block, over several levels and an unflushed log. */
async function churn(level) {
  const random = randomFrom(7)
  const keys = Array.from({ length: 3000 }, () => randomBytes(random, 1 + random(12)))
  await level.put(Buffer.alloc(0), Buffer.alloc(0))
  for (let round = 0; round < 100; round++) {
    const operations = Array.from({ length: 100 }, () => {
      const key = keys[random(keys.length)]
      const value = random(2) ? randomBytes(random, random(200)) : Buffer.alloc(random(400), round)
      return random(5) ? { type: 'put', key, value } : { type: 'del', key }
    })
    await level.batch(operations)
    if (round % 33 === 0) await level.put(keys[round], randomBytes(random, 80_000))
    if (round === 50) await level.compactRange(Buffer.alloc(0), Buffer.of(128))
  }
  await level.del(keys[1])
}

/** One table and a log. */
const makeSmall = () =>
  makeLevelDB(async (level) => {
    await level.batch(['a', 'b', 'c'].map((key) => ({ type: 'put', key, value: key.repeat(20) })))
    await level.compactRange('a', 'z')
    await level.del('b')
    await level.put('d', 'new')
  })

describe('importLevelDB', () => {
  test.each([true, false])('gives every entry and leaves the source alone (compression %s)', async (compression) => {
    const options = { keyEncoding: 'buffer', valueEncoding: 'buffer', writeBufferSize: 65536, compression }
    const { directory, entries } = await makeLevelDB(churn, options)
    expect(filesEnding(directory, '.ldb').length).toBeGreaterThan(1)
    const before = stateOf(directory)
    const db = await openInMemory({ keyspaces: { old: BYTES } })
    const reports = []
    const imported = await importLevelDB(directory, db.keyspace('old'), {
      onProgress: (report) => reports.push(report),
    })
    expect(inHex(await db.keyspace('old').entries().toArray())).toEqual(inHex(entries))
    expect(imported).toEqual({ puts: entries.length, merges: 0, deletes: 0, rangeDeletes: 0 })
    expect(await db.keys().toArray()).toEqual([])
    expect(stateOf(directory)).toEqual(before)
    const done = reports.map((report) => report.done)
    expect(done).toEqual(done.toSorted((a, b) => a - b))
    expect(done.at(-1)).toBe(reports[0].total)
  })

  test('reads JSON and sublevels, and adds to what the keyspace holds', async () => {
    const fill = (level) => level.sublevel('users', { valueEncoding: 'json' }).put('ada', { born: 1815, big: 1e20 })
    const db = await openInMemory({ valueEncoding: 'json' })
    await db.put('own', 1)
    await importLevelDB((await makeLevelDB(fill)).directory, db)
    expect(await db.entries().toArray()).toEqual([
      ['!users!ada', { born: 1815, big: 1e20 }],
      ['own', 1],
    ])
  })

  test('takes an empty database', async () => {
    const { directory } = await makeLevelDB(() => {})
    expect(await importLevelDB(directory, await openInMemory())).toMatchObject({ puts: 0 })
  })

  test('ignores a table that the manifest no longer lists', async () => {
    const spare = join(tempDirectory(), 'table')
    const { directory } = await makeLevelDB(async (level) => {
      await level.put('gone', 'x')
      await level.compactRange('a', 'z')
      copyFileSync(filesEnding(level.location, '.ldb')[0], spare)
      await level.del('gone')
      await level.compactRange('a', 'z')
    })
    copyFileSync(spare, join(directory, '000999.ldb'))
    expect(await importLevelDB(directory, await openInMemory(TEXT))).toMatchObject({ puts: 0 })
  })

  test('drops a last write that a crash cut off, as LevelDB does', async () => {
    const { directory } = await makeSmall()
    const [log] = filesEnding(directory, '.log')
    truncateSync(log, statSync(log).size - 2)
    const db = await openInMemory(TEXT)
    await importLevelDB(directory, db)
    const level = new ClassicLevel(directory)
    expect(await db.entries().toArray()).toEqual(await level.iterator().all())
    expect(await db.keys().toArray()).toEqual(['a', 'c'])
    await level.close()
  })

  test('stops at a signal', async () => {
    const controller = new AbortController()
    const options = { signal: controller.signal, onProgress: () => controller.abort() }
    const db = await openInMemory(TEXT)
    await expect(importLevelDB((await makeSmall()).directory, db, options)).rejects.toHaveProperty('name', 'AbortError')
    expect(await db.keys().toArray()).toEqual([])
  })
})

describe('importLevelDB refuses, and writes nothing', () => {
  async function expectRefusal(directory, options, code, message, callOptions) {
    const db = await openInMemory(options)
    await expect(importLevelDB(directory, db, callOptions)).rejects.toMatchObject(refusal(code, message))
    expect(await db.keys().toArray()).toEqual([])
  }

  test.each([
    ['text for structured values, even if it would decode', {}, 'k', 'x', /"k".*valueEncoding 'utf8'/],
    ['JSON for structured values', {}, 'k', '{"a":1}', /valueEncoding 'json'/],
    ['binary values for text', TEXT, 'k', Buffer.of(255), /valueEncoding 'bytes'/],
    ['binary keys for text', TEXT, Buffer.of(255), 'v', /"\\xff".*keyEncoding 'bytes'/],
    ['JSON that would be rounded', { valueEncoding: 'json' }, 'k', '[9007199254740993]', /9007199254740993.*'utf8'/],
  ])('%s', async (_, options, key, value, message) => {
    const fill = (level) => level.put(key, value, { keyEncoding: 'buffer', valueEncoding: 'buffer' })
    await expectRefusal((await makeLevelDB(fill)).directory, options, 'DECODE_FAILED', message)
  })

  test('a bad value after megabytes of good ones', async () => {
    const { directory } = await makeLevelDB(async (level) => {
      for (let i = 0; i < 300; i++) await level.put(`a${i}`, `"${'x'.repeat(10_000)}"`)
      await level.put('z', 'not JSON')
    })
    await expectRefusal(directory, { valueEncoding: 'json' }, 'DECODE_FAILED', /"z".*Nothing was imported/)
  })

  test('a place that holds no LevelDB', async () => {
    await expectRefusal(tempDirectory(), TEXT, 'NOT_FOUND', /no file CURRENT/)
    await expectRefusal(join(tempDirectory(), 'absent'), TEXT, 'NOT_FOUND', /no directory/)
    await expectRefusal(7, TEXT, 'INVALID_ARGUMENT', /directory must be a path/)
  })

  test.runIf(ldbPath)('a RocksDB directory', async () => {
    await expectRefusal(makeRocksDB().directory, TEXT, 'NOT_SUPPORTED', /RocksDB.*importSst/)
  })

  test("another comparator, such as Chrome's for IndexedDB", async () => {
    const { directory } = await makeSmall()
    const record = Buffer.from('crc!\x0a\0\x01\x01\x08idb_cmp1', 'latin1')
    record.writeUInt32LE((await loadChecksums())[CRC32C](record.subarray(6)))
    appendFileSync(join(directory, readFileSync(join(directory, 'CURRENT'), 'utf8').trim()), record)
    await expectRefusal(directory, TEXT, 'NOT_SUPPORTED', /comparator "idb_cmp1"/)
  })

  test.each(['.ldb', '.log'])('a copy without its %s file', async (ending) => {
    const { directory } = await makeSmall()
    rmSync(filesEnding(directory, ending)[0])
    await expectRefusal(directory, TEXT, 'CORRUPT', new RegExp(`\\d+\\${ending}.* is missing`))
  })

  test('a database that is being written', async () => {
    const { directory } = await makeSmall()
    const onProgress = () => appendFileSync(filesEnding(directory, '.log')[0], 'x')
    await expectRefusal(directory, TEXT, 'LOCKED', /changed while it was read/, { onProgress })
  })

  test('damage to any byte that matters', async () => {
    const { directory, entries } = await makeSmall()
    const db = await openInMemory(BYTES)
    const manifest = readFileSync(join(directory, 'CURRENT'), 'utf8').trim()
    for (const path of ['.ldb', '.log', manifest].flatMap((ending) => filesEnding(directory, ending))) {
      const sound = readFileSync(path)
      for (let at = 0; at < sound.length; at++) {
        writeFileSync(path, sound.with(at, sound[at] ^ 0x10))
        const error = await importLevelDB(directory, db).then(
          () => undefined,
          (failure) => failure,
        )
        if (error) expect(error, `${path} at ${at}`).toMatchObject(refusal('CORRUPT', path))
        // Only a table has bytes that nothing reads: its filter and its footer's padding.
        else expect(path).toMatch(/\.ldb$/)
        expect(inHex(await db.entries().toArray())).toEqual(error ? [] : inHex(entries))
        await db.clear()
      }
      writeFileSync(path, sound)
    }
  })
})
