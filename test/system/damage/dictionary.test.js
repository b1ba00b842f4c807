// Damage to a table that has a dictionary. The samples of the other sweeps are too small to get one.
import assert from 'node:assert/strict'
import { expect, test } from 'vitest'
import { inspect } from '../../../src/addons/inspect/index.ts'
import { memoryStorage, open, repair } from '../../../src/index.ts'
import { startKernel } from '../../../src/kernel/load.ts'
import { decodeFooter, dictionaryOf, endOf } from '../../../src/lsm/table/format.ts'
import { records } from '../../support/workloads/records.js'
import { namesOf, watchedStorage, withFile } from './files.js'
import { SCALE, seeds } from './mutations.js'
import { assertBlames, faultsAmong } from './reads.js'
import { withPartChanged } from './reseal.js'

const OPTIONS = { valueEncoding: 'utf8', compaction: 'manual', workers: 0 }
const ENTRIES = records(1500)

async function makeSample() {
  const storage = await watchedStorage()
  const db = await open(storage, OPTIONS)
  await db.batch(ENTRIES.map(([key, value]) => ({ type: 'put', key, value })))
  await db.flush()
  const blocks = await inspect(db).blocks((await inspect(db).tree()).levels.flat()[0].id)
  await db.close()
  return { files: await storage.copy(), blocks }
}

const kernel = await startKernel()
const { files, blocks } = await makeSample()
const [name] = namesOf(files, 'sst')
const table = files.get(name)
const footer = decodeFooter(table)
const dictionary = dictionaryOf(footer)
const flippedAt = (at) => table.with(at, table[at] ^ 0x10)
const storageWith = (bytes) => watchedStorage(withFile(files, name, bytes))

async function using(storage, use) {
  const db = await open(storage, OPTIONS)
  return use(db).finally(() => db.close())
}

test('after any changed byte, reads are right or CORRUPT, and verify notices', async () => {
  const isChosen = (at) =>
    at % Math.ceil(1009 / SCALE) === 0 ||
    Math.abs(at - endOf(dictionary)) < 7 ||
    (at >= table.length - 53 && at < table.length - 40)
  const cases = [...table.keys()].filter(isChosen).map((at) => [`byte ${at}`, at])
  const blame = (error) => assertBlames(error, name)
  const faults = await faultsAmong(cases, async (at) =>
    using(await storageWith(flippedAt(at)), async (db) => {
      await db.get(ENTRIES[900][0]).then((value) => assert.equal(value, ENTRIES[900][1]), blame)
      await db
        .entries()
        .toArray()
        .then((entries) => assert.deepEqual(entries, ENTRIES), blame)
      assert.equal((await db.verify()).problems[0].file, name)
    }),
  )
  expect(faults).toEqual([])
})

test('behind valid checksums, changed blocks and dictionaries give an answer or a coded error', async () => {
  const handles = [
    dictionary,
    footer.index,
    ...blocks.slice(8, 14).map(({ offset, storedBytes }) => ({ offset, size: storedBytes - 5 })),
  ]
  let refusals = 0
  const refused = (error) => {
    if (!/^VARVE_(CORRUPT|DECODE_FAILED)$/.test(error.code)) throw error
    refusals++
  }
  const faults = await faultsAmong(seeds(80), async (below) => {
    const { offset, size } = handles[below(handles.length)]
    const part = { start: offset, end: offset + size + 1, checksumAt: offset + size + 1 }
    await using(await storageWith(withPartChanged(kernel, table, part, below)), async (db) => {
      db.on('error', () => {})
      for (let i = 0; i < ENTRIES.length; i += 20) await db.get(ENTRIES[i][0]).catch(refused)
      await db
        .entries({ reverse: below(2) > 0 })
        .toArray()
        .catch(refused)
      await db.verify()
      await db.compact().catch(refused)
    })
  })
  expect(faults).toEqual([])
  expect(refusals).toBeGreaterThan(20)
})

const outside =
  (first, last) =>
  ([key]) =>
    key <= blocks[first - 1].lastKey.key || key > blocks[last].lastKey.key

test.each([
  ['a damaged dictionary', flippedAt(dictionary.offset + 9000), () => true],
  ['a damaged index', flippedAt(footer.index.offset + 9), () => true],
  ['a footer that hides the dictionary', table.with(-50, 0), () => true],
  ['damage to a block that the dictionary was made of', flippedAt(blocks[1].offset + 9), outside(1, 1)],
  ['the loss of its end', table.subarray(0, blocks[20].offset + 9), outside(20, blocks.length - 1)],
])('repair saves every sound block of a table after %s', async (_, bytes, survives) => {
  const repaired = memoryStorage()
  expect((await repair(await storageWith(bytes), repaired)).problems).toMatchObject([{ file: name }])
  expect(await using(repaired, (db) => db.entries().toArray())).toEqual(ENTRIES.filter(survives))
})
