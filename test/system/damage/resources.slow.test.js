import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { MIB } from '../../../src/base/limits.ts'
import { memoryStorage, open } from '../../../src/index.ts'
import { tempDirectory } from '../../support/temp.js'
import { readFiles, writeFiles } from './files.js'
import { childRunner } from './in-child.js'
import { makeSamples } from './samples.js'

const inChild = await childRunner()

describe.skipIf(process.platform === 'win32')('with a small heap and few file handles', { timeout: 300_000 }, () => {
  test('every limit refuses before it allocates', async () => {
    const outcomes = Object.entries(await inChild('limits', tempDirectory()))
    expect(outcomes).toHaveLength(13)
    expect(outcomes.filter(([, outcome]) => outcome !== 'VARVE_TOO_LARGE')).toEqual([])
  })

  test('ten thousand tables are written, read all at once, scanned and verified', async () => {
    expect(await inChild('manyTables', tempDirectory())).toEqual({ tables: 10_000, right: 10_000, ok: true })
  })

  test('a thousand opens and closes leave nothing behind', async () => {
    const { count, peakMiB } = await inChild('reopens', tempDirectory())
    expect(count).toBe(100)
    expect(peakMiB).toBeLessThan(300)
  })

  test('a hundred databases are open at once', async () => {
    const { right, peakMiB } = await inChild('manyDatabases', tempDirectory(), 1024)
    expect(right).toBe(100)
    expect(peakMiB).toBeLessThan(300)
  })

  test('readOnly recovers a crashed database in a directory that cannot be written', async () => {
    const { files, entries } = (await makeSamples()).crashed
    const directory = writeFiles(tempDirectory(), files)
    for (const name of files.keys()) chmodSync(join(directory, name), 0o444)
    chmodSync(directory, 0o555)
    const outcome = await inChild('readOnly', directory).finally(() => chmodSync(directory, 0o700))
    expect(outcome).toEqual({ writable: expect.stringMatching(/^VARVE_(IO|READ_ONLY)$/), entries })
    expect(readFiles(directory)).toEqual(files)
  })
})

test("a batch is measured by what a user's codec makes of it", async () => {
  const lengths = { name: 'lengths', encode: (bytes) => Uint8Array.of(bytes.length / MIB), decode: ([mib]) => mib }
  const db = await open(memoryStorage(), { valueEncoding: lengths })
  await db.batch([...'abc'].map((key) => ({ type: 'put', key, value: new Uint8Array(100 * MIB) })))
  expect(await db.values().toArray()).toEqual([100, 100, 100])
  await db.close()
})
