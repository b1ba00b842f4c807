import { cpSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { memoryStorage, repair, restore } from '../../src/index.ts'
import { attachments, EXPIRING, FORMAT_2_OPTIONS, ISSUES } from '../fixtures/format-2-options.js'
import { openForTest } from '../support/api.js'
import { tempDirectory } from '../support/temp.js'
import { entriesByKeyspace, FORMAT_1_ENTRIES } from './format-1.js'

const DIRECTORY = fileURLToPath(new URL('../fixtures/format-2', import.meta.url))

function copyOfFormat2() {
  const copy = tempDirectory()
  cpSync(DIRECTORY, copy, { recursive: true })
  return copy
}

async function madeBy(make) {
  const storage = memoryStorage()
  await make(storage)
  return storage
}

const contentsOf = ({ blob, file }) =>
  Promise.all([blob.type, blob.text(), file.type, file.name, file.lastModified, file.text()])

const keysWhere = (test) => ISSUES.filter(([, issue]) => test(issue)).map(([key]) => key)

async function expectEverything(db) {
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
  const { issues, files, ...older } = await entriesByKeyspace(db)
  expect(older).toStrictEqual(FORMAT_1_ENTRIES)
  expect(issues).toStrictEqual(ISSUES.map(([key, issue]) => [key, issue, EXPIRING.includes(key) ? 2000 : undefined]))
  const attached = await contentsOf(attachments())
  expect(await Promise.all(files.map(([, value]) => contentsOf(value)))).toEqual([attached, attached])

  const keysIn = (index, range) => db.keyspace('issues').index(index).keys(range).toArray()
  expect(await keysIn('status', { prefix: ['open'], reverse: true })).toEqual(keysWhere((it) => it.status === 'open'))
  expect(await keysIn('slug', { equals: null })).toEqual(keysWhere((it) => it.slug === null))
  expect(await keysIn('slug', { equals: 'slug-7' })).toEqual(['issue 1001'])
  expect(await keysIn('label', { equals: 'docs' })).toEqual(keysWhere((it) => it.labels.includes('docs')))
  expect(await keysIn('isLong', { equals: true })).toEqual(keysWhere((it) => it.title.length > 34))
}

test.each([
  ['directory', copyOfFormat2],
  ['archive', () => madeBy((storage) => restore(storage, readFileSync(`${DIRECTORY}.varve`)))],
  ['directory, through repair,', () => madeBy((storage) => repair(copyOfFormat2(), storage))],
])('the format-2 %s gives every entry and index, before and after a compaction', async (_, locate) => {
  const db = await openForTest(FORMAT_2_OPTIONS, await locate())
  await expectEverything(db)
  await db.compact()
  await expectEverything(db)
})

test('its indexes are read without a build, and expire with their rows', async () => {
  const db = await openForTest({ ...FORMAT_2_OPTIONS, readOnly: true, now: () => 2000 }, copyOfFormat2())
  expect(await db.keyspace('issues').index('status').count()).toBe(ISSUES.length - EXPIRING.length)
})

test('its version and its unique keys still bind', async () => {
  const directory = copyOfFormat2()
  const older = openForTest({ ...FORMAT_2_OPTIONS, version: 2 }, directory)
  await expect(older).rejects.toMatchObject({ code: 'VARVE_OUTDATED' })
  const issues = (await openForTest(FORMAT_2_OPTIONS, directory)).keyspace('issues')
  await expect(issues.put('twin', ISSUES[2][1])).rejects.toMatchObject({ code: 'VARVE_CONSTRAINT' })
})

test('it mixes tables of format 1 with an LZ4 table that has a dictionary', async () => {
  const { tree, block } = inspect(await openForTest({ ...FORMAT_2_OPTIONS, readOnly: true }, copyOfFormat2()))
  const tables = (await tree()).levels.flat()
  const firstBlocks = await Promise.all(tables.map(({ id }) => block(id, 0)))
  expect(new Set(firstBlocks.map(({ compression, dictionaryBytes }) => `${compression} ${dictionaryBytes}`))).toEqual(
    new Set(['snappy 0', 'lz4 16384']),
  )
})
