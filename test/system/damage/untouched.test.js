import { mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { destroy, open } from '../../../src/index.ts'
import { tempDirectory } from '../../support/temp.js'
import { namesOf, readFiles, withFile, writeFiles } from './files.js'
import { makeSamples, OPTIONS } from './samples.js'

const samples = await makeSamples()

const STRAY_NAMES = ['.DS_Store', 'Thumbs.db', '._000016.sst', '000016 copy.sst', '000016.sst.bak', '7.wal', 'VARVE~']
const STRAYS = new Map(STRAY_NAMES.map((name) => [name, new TextEncoder().encode(name)]))

test('stray files, folders and links outlast recovery, compaction and destroy', async () => {
  const { files, entries } = samples.crashed
  const directory = writeFiles(tempDirectory(), new Map([...files, ...STRAYS]))
  mkdirSync(join(directory, 'lost+found'))
  symlinkSync('nowhere', join(directory, 'link'))
  const db = await open(directory, OPTIONS)
  await db.compact()
  expect(await db.entries().toArray()).toEqual(entries)
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
  await db.close()
  await destroy(directory)
  expect(readFiles(directory)).toEqual(STRAYS)
  expect(readdirSync(directory).sort()).toEqual([...STRAY_NAMES, 'link', 'lost+found'].sort())
})

test('a directory with only what a file manager leaves takes a new database', async () => {
  const directory = writeFiles(tempDirectory(), [...STRAYS].slice(0, 2))
  const db = await open(directory)
  await db.put('a', 1)
  await db.close()
  expect([...readFiles(directory).keys()]).toEqual(expect.arrayContaining(['.DS_Store', 'Thumbs.db', 'VARVE']))
})

test.each(Object.keys(samples))(
  'readOnly changes nothing in the %s sample, torn tail and orphan included',
  async (state) => {
    const { files, entries } = samples[state]
    const log = namesOf(files, 'wal').at(-1)
    const untidy = withFile(files, log, Uint8Array.of(...files.get(log), 1, 2, 3)).set('000999.sst', Uint8Array.of(1))
    const directory = writeFiles(tempDirectory(), untidy)
    const times = () => [...untidy.keys()].map((name) => statSync(join(directory, name)).mtimeMs)
    const timesBefore = times()

    const db = await open(directory, { ...OPTIONS, readOnly: true, compaction: 'leveled', memtableBytes: 256 })
    expect(await db.entries().toArray()).toEqual(entries)
    const writes = [
      db.put('a', 'b'),
      db.merge('a', 'b'),
      db.delete('a'),
      db.clear(),
      db.update('a', () => 'b'),
      db.transaction((tx) => tx.put('a', 'b')),
      db.compact(),
      db.collectGarbage(),
    ]
    const codes = (await Promise.allSettled(writes)).map(({ reason }) => reason?.code)
    expect(codes).toEqual(writes.map(() => 'VARVE_READ_ONLY'))
    await db.settle()
    await db.close()

    expect(readFiles(directory)).toEqual(untidy)
    expect(readdirSync(directory).sort()).toEqual([...untidy.keys()].sort())
    expect(times()).toEqual(timesBefore)
  },
)
