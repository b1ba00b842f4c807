// RocksDB's own reader as an independent check of our tables.
import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { append } from '../../../src/index.ts'
import { openForTest } from '../../support/api.js'
import { bytesOf, toHex } from '../../support/bytes.js'
import { fill, noisyText } from '../../support/engine.js'
import { tempDirectory } from '../../support/temp.js'
import { tool } from '../../support/tools.js'
import { records } from '../../support/workloads/records.js'

const sstDump = tool('sst_dump')
const TEXT = { valueEncoding: 'utf8', compaction: 'manual' }

/** Its exit code says nothing of damage, so both streams are read. */
function dump(file, ...flags) {
  const options = { encoding: 'utf8', maxBuffer: 2 ** 27 }
  const { stdout, stderr } = spawnSync(sstDump, [`--file=${file}`, '--verify_checksum', ...flags], options)
  return stdout + stderr
}

function verifies(file) {
  const output = dump(file, '--command=verify')
  return output.includes('The file is ok') && !/corrupt/i.test(output)
}

function scan(file, ...flags) {
  const output = dump(file, '--command=scan', '--output_hex', ...flags)
  expect(output).not.toMatch(/corrupt/i)
  return [...output.matchAll(/^'(\w*)' seq:(\d+), type:(\d+) => (\w*)$/gm)].map((match) => {
    return match.slice(1).join(' ').toLowerCase()
  })
}

/** A key of the default keyspace opens with a zero. */
const line = (key, sequence, type, value) => `00${toHex(bytesOf(key))} ${sequence} ${type} ${toHex(bytesOf(value))}`

const tablesIn = (directory) =>
  readdirSync(directory)
    .filter((name) => name.endsWith('.sst'))
    .map((name) => join(directory, name))

describe.runIf(sstDump)('sst_dump', () => {
  test.each([
    ['lz4', 4096],
    ['lz4', 32],
    ['lz4', 2 ** 20],
    ['snappy', 4096],
    ['snappy', 32],
    ['snappy', 2 ** 20],
    ['none', 4096],
  ])('verifies a flushed table and lists what was written (%s, blocks of %i)', async (compression, blockBytes) => {
    const directory = tempDirectory()
    const options = { ...TEXT, mergeOperator: append, compression, blockBytes, valueLogThreshold: Infinity }
    const db = await openForTest(options, directory)
    const expected = []
    const snapshots = []
    for (let i = 0; i < 600; i++) {
      const key = ['', 'k', 'é'.repeat(100)][i % 3] + 'ab'.repeat(i % 7) + (i % 40 || '')
      const type = i < 300 ? 1 : [0, 1, 2, 2, 1][i % 5]
      const value = type ? noisyText(i % 90, i).repeat(i % 100 === 9 ? 9000 : i % 4) : ''
      // Under a snapshot each, and above a first put, every version is kept as it is.
      await db.put(key, 'base')
      snapshots.push(db.snapshot())
      await db.batch([{ type: ['delete', 'put', 'merge'][type], key, ...(type && { value }) }])
      snapshots.push(db.snapshot())
      expected.push([key, 2 * i + 1, 1, 'base'], [key, 2 * i + 2, type, value])
    }
    await db.flush()
    expected.sort((a, b) => Buffer.compare(bytesOf(a[0]), bytesOf(b[0])) || b[1] - a[1])
    const [table] = tablesIn(directory)
    expect(verifies(table)).toBe(true)
    expect(scan(table)).toEqual(expected.map((entry) => line(...entry)))
    expect(readFileSync(table).length < 400_000).toBe(compression !== 'none')

    const properties = dump(table, '--command=none', '--show_properties')
    const countOf = (type) => expected.filter((entry) => entry[2] === type).length
    expect(properties).toContain(`# entries: ${expected.length}\n`)
    expect(properties).toContain(`# deletions: ${countOf(0)}\n`)
    expect(properties).toContain(`# merge operands: ${countOf(2)}\n`)
  })

  test('reads a table with a dictionary row for row', async () => {
    const directory = tempDirectory()
    const db = await openForTest(TEXT, directory)
    const entries = records(3000)
    await db.batch(entries.map(([key, value]) => ({ type: 'put', key, value })))
    await db.flush()
    const [table] = tablesIn(directory)
    expect(readFileSync(table).includes('rocksdb.compression_dict')).toBe(true)
    expect(verifies(table)).toBe(true)
    expect(scan(table)).toEqual(entries.map(([key, value], i) => line(key, i + 1, 1, value)))
  })

  test('verifies compacted tables, lists their entries and seeks through our index', async () => {
    const directory = tempDirectory()
    const db = await openForTest({ ...TEXT, tableBytes: 65_536, blockBytes: 512 }, directory)
    await fill(db, 2000)
    await db.flush()
    const expected = (await fill(db, 2000, { seed: 1 })).map(([key, value]) => line(key, 0, 1, value))
    await db.compact()
    const tables = (await db.stats()).levels[6].tables.map(({ id }) => join(directory, `${id}.sst`.padStart(10, '0')))
    expect(tables.length).toBeGreaterThan(1)
    expect(tables.filter(verifies)).toEqual(tables)
    expect(tables.flatMap((table) => scan(table))).toEqual(expected)
    const [from, to] = [50, 60].map((i) => expected[i].split(' ')[0])
    expect(scan(tables[0], '--input_key_hex', `--from=0x${from}`, `--to=0x${to}`)).toEqual(expected.slice(50, 60))
  })

  test('lists expiring entries and addresses as type 17', async () => {
    const directory = tempDirectory()
    const db = await openForTest({ ...TEXT, valueLogThreshold: 10, now: () => 0 }, directory)
    await db.put('a', 'x', { expiresAt: 300 })
    await db.put('b', 'a large value')
    await db.flush()
    const [table] = tablesIn(directory)
    expect(verifies(table)).toBe(true)
    expect(scan(table)).toEqual(['0061 1 17 00ac0278', expect.stringMatching(/^0062 2 17 01..001400$/)])
  })

  test('notices one changed bit, so its verdict means something', async () => {
    const directory = tempDirectory()
    const db = await openForTest(TEXT, directory)
    await fill(db, 100)
    await db.flush()
    const [table] = tablesIn(directory)
    const bytes = readFileSync(table)
    bytes[5000] ^= 1
    writeFileSync(table, bytes)
    expect(verifies(table)).toBe(false)
  })
})
