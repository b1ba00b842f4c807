// From format 1 to format 2. Release 0.1.0 refuses a current file or an archive whose format is above 1.
import { pathToFileURL } from 'node:url'
import { describe, expect, test } from 'vitest'
import { readFixed } from '../../src/base/byte-reader.ts'
import { failure } from '../../src/base/errors.ts'
import { open, restore } from '../../src/index.ts'
import { RECORD_HEADER_BYTES } from '../../src/lsm/wal/record.ts'
import { FORMAT_1_OPTIONS } from '../fixtures/format-1-options.js'
import { openForTest, rejectsWith } from '../support/api.js'
import { hasRelease, writeRelease } from '../support/release.js'
import { tempDirectory } from '../support/temp.js'
import { records } from '../support/workloads/records.js'
import { readFiles, watchedStorage } from '../system/damage/files.js'
import { copyOfFormat1, entriesByKeyspace, FORMAT_1_ENTRIES } from './format-1.js'

const formatOf = (files) => readFixed(files.get('VARVE'), 5, 4)
const format1Storage = () => watchedStorage(readFiles(copyOfFormat1()))

test('a writable open steps up, and changes no other file', async () => {
  const storage = await format1Storage()
  expect(formatOf(await storage.copy())).toBe(1)
  await openForTest({ ...FORMAT_1_OPTIONS, compaction: 'manual' }, storage)
  expect(storage.changes).toEqual(['replace VARVE'])
  expect(formatOf(await storage.copyOpen())).toBe(2)
})

test('a read-only open changes nothing, and its backup has format 2', async () => {
  const directory = copyOfFormat1()
  const before = readFiles(directory)
  const db = await open(directory, { ...FORMAT_1_OPTIONS, readOnly: true })
  expect(await entriesByKeyspace(db)).toStrictEqual(FORMAT_1_ENTRIES)
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
  const archive = new Uint8Array(await new Response(db.backup()).arrayBuffer())
  await db.close()
  expect(readFiles(directory)).toEqual(before)
  expect(readFixed(archive, RECORD_HEADER_BYTES + 8, 4)).toBe(2)
})

test('a kill before any change loses nothing, and leaves format 1 only with its own files', async () => {
  const storage = await format1Storage()
  const original = await storage.copy()
  const kills = []
  storage.beforeChange = async () => kills.push(await storage.copyOpen())
  const db = await open(storage, { ...FORMAT_1_OPTIONS, workers: 0 })
  await db.delete('never written')
  await db.compact()
  await db.close()
  expect(new Set(kills.map(formatOf))).toEqual(new Set([1, 2]))
  for (const files of kills) {
    if (formatOf(files) === 1) expect(files).toEqual(original)
    const reopened = await openForTest(FORMAT_1_OPTIONS, await watchedStorage(files))
    expect(await entriesByKeyspace(reopened)).toStrictEqual(FORMAT_1_ENTRIES)
    await reopened.close()
  }
})

test('on a full disk the database opens, and logs nothing until it has stepped up', async () => {
  const storage = await format1Storage()
  const logsOf = (files) => [...files].filter(([name]) => name.endsWith('.wal'))
  const logs = logsOf(await storage.copy())
  storage.beforeChange = async (method) => {
    if (method === 'replace') throw failure('FULL', 'The disk is full.')
  }
  const db = await openForTest(FORMAT_1_OPTIONS, storage)
  db.on('error', () => {})
  expect(await entriesByKeyspace(db)).toStrictEqual(FORMAT_1_ENTRIES)
  await rejectsWith(db.put('new', { form: 2 }), 'FULL')
  expect(logsOf(await storage.copyOpen())).toEqual(logs)

  storage.beforeChange = async () => {}
  await db.put('new', { form: 2 })
  expect(formatOf(await storage.copyOpen())).toBe(2)
})

describe.runIf(hasRelease())('release 0.1.0', () => {
  test('writes databases and backups that open whole, and refuses them once they have format 2', async () => {
    const release = await import(pathToFileURL(await writeRelease(tempDirectory())).href)
    const entries = records(6000).map(([key, text]) => [key, JSON.parse(text)])
    const putsOf = (parity) =>
      entries.filter((_, i) => i % 2 === parity).map(([key, value]) => ({ type: 'put', key, value }))
    const [directory, restored] = [tempDirectory(), tempDirectory()]
    const old = await release.open(directory, { workers: 0 })
    await old.batch(putsOf(0))
    await old.flush()
    await restore(restored, old.backup())
    await old.close()

    for (const location of [directory, restored]) {
      const db = await openForTest({ compaction: 'manual' }, location)
      await db.batch(putsOf(1))
      await db.flush()
      expect(await db.entries().toArray()).toEqual(entries)
      await rejectsWith(release.restore(tempDirectory(), db.backup()), 'NEWER_FORMAT')
      await db.close()
      const before = readFiles(location)
      for (const readOnly of [false, true]) await rejectsWith(release.open(location, { readOnly }), 'NEWER_FORMAT')
      await rejectsWith(release.repair(location, tempDirectory()), 'NEWER_FORMAT')
      expect(readFiles(location)).toEqual(before)
    }
  })
})
