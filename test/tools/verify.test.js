import { beforeAll, expect, test } from 'vitest'
import { inspect } from '../../src/addons/inspect/index.ts'
import { failure } from '../../src/base/errors.ts'
import { memoryStorage } from '../../src/index.ts'
import { packBlock } from '../../src/kernel/blocks.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { numbered, openForTest, puts, rejectsWith, TINY } from '../support/api.js'
import { altered, filesIn, flipped, isCovered, namesOf, OPTIONS, sample, storageWith } from './support.js'

let files
let contents
beforeAll(async () => {
  ;({ files, contents } = await sample())
})

/** A database whose files can be swapped under it, as a failing disk would. */
async function openOver(stored, options = OPTIONS) {
  const swapped = {}
  const view = (name, offset, length) => {
    const bytes = swapped[name] ?? stored[name]
    if (bytes instanceof Error) throw bytes
    if (offset + length > bytes.length) throw failure('CORRUPT', `${name} is damaged: it is short.`)
    return bytes.slice(offset, offset + length)
  }
  const storage = altered(await storageWith(stored), () => ({
    read: async (...at) => view(...at),
    readSync: undefined,
  }))
  return { db: await openForTest({ ...options, readOnly: true, cacheBytes: 0 }, storage), swapped }
}

test('a sound database passes, empty or full, and progress ends at its total', async () => {
  expect(await (await openForTest()).verify()).toEqual({ ok: true, problems: [] })
  const steps = []
  const { db } = await openOver(files)
  expect(await db.verify({ onProgress: (step) => steps.push(step) })).toEqual({ ok: true, problems: [] })
  const total = [...namesOf(files, 'sst'), ...namesOf(files, 'vlog')].reduce((sum, name) => sum + files[name].length, 0)
  expect(steps.at(-1)).toEqual({ done: total, total })
  expect(steps.map(({ done }) => done)).toEqual(steps.map(({ done }) => done).sort((a, b) => a - b))
})

test.each(['VARVE', 'manifest', 'wal', 'sst', 'vlog'])(
  'a flipped bit or a cut in any %s file is found',
  async (kind) => {
    const { db, swapped } = await openOver(files)
    expect(namesOf(files, kind).length).toBeGreaterThan(0)
    for (const name of namesOf(files, kind)) {
      const bytes = files[name]
      const step = Math.ceil(bytes.length / 16)
      const flips = Array.from({ length: Math.floor(bytes.length / step) }, (_, i) => flipped(bytes, i * step))
      for (const damaged of [...flips, flipped(bytes, -1), bytes.subarray(0, -1)]) {
        swapped[name] = damaged
        const { ok, problems } = await db.verify()
        expect([ok, ...new Set(problems.map(({ file }) => file))]).toEqual([false, name])
      }
      delete swapped[name]
    }
  },
)

test('the bounds of a problem hold every key that fails to read, and few others', async () => {
  for (const name of [...namesOf(files, 'sst'), ...namesOf(files, 'vlog')]) {
    const { db, swapped } = await openOver(files)
    swapped[name] = flipped(files[name], 10)
    const { problems } = await db.verify()
    const covered = Object.keys(contents).filter((entry) => isCovered(problems, entry))
    expect(covered.length).toBeLessThan(45)
    for (const [entry, [value]] of Object.entries(contents)) {
      const [keyspace, key] = entry.split('/')
      if (!covered.includes(entry)) expect(await (keyspace ? db.keyspace(keyspace) : db).get(key)).toEqual(value)
    }
  }
})

test('a failed read is a problem, and the other files are still checked', async () => {
  const { db, swapped } = await openOver(files)
  const [first, second] = namesOf(files, 'sst')
  swapped[first] = failure('IO', 'The sector is bad.')
  swapped[second] = flipped(files[second], 0)
  const problems = (await db.verify()).problems.sort((a, b) => a.file.localeCompare(b.file))
  expect(problems[0]).toMatchObject({ file: first, message: 'The sector is bad.', keyspace: '' })
  expect(problems.at(-1).file).toBe(second)
})

test.each([
  ['keys out of order', 'k00001', 'k00009'],
  ['an unknown type', 'k00001\x01', 'k00001\x09'],
  ['a sequence that the manifest does not allow', 'k00001\x01\x02', 'k00001\x01\x7f'],
])('%s under a valid checksum is found', async (_, before, after) => {
  const storage = memoryStorage()
  const writer = await openForTest({ compression: 'none' }, storage)
  await writer.batch(puts(numbered(4), () => 0))
  await writer.flush()
  const [{ id }] = (await inspect(writer).tree()).levels[0]
  const block = await inspect(writer).block(id, 0)
  await writer.close()
  const stored = await filesIn(storage)
  const [name] = namesOf(stored, 'sst')
  // The second entry stores only the last character of its key.
  const at = block.entries[1].offset + 3
  expect(String.fromCharCode(...block.contents.subarray(at, at + before.length - 5))).toBe(before.slice(5))
  block.contents.set(Buffer.from(after.slice(5), 'latin1'), at)
  stored[name].set(packBlock(await startKernel(), block.contents))
  expect((await (await openOver(stored, {})).db.verify()).problems).toMatchObject([{ file: name }])
})

test('it passes while writes and compactions replace the files', async () => {
  const db = await openForTest({ ...TINY, valueLogThreshold: 50 })
  let isWriting = true
  const writing = (async () => {
    for (let round = 0; round < 40; round++) await db.batch(puts(numbered(40), (key) => key.repeat(round % 20)))
    isWriting = false
  })()
  while (isWriting) expect((await db.verify()).problems).toEqual([])
  await writing
  expect((await db.stats()).jobs['l0-to-base']).toBeGreaterThan(0)
})

test('an abort, a close or a wrong option rejects it, and none is reported as damage', async () => {
  const { db } = await openOver(files)
  const controller = new AbortController()
  const stopped = db.verify({ signal: controller.signal, onProgress: () => controller.abort('enough') })
  await expect(stopped).rejects.toBe('enough')
  await rejectsWith(db.verify({ progress() {} }), 'INVALID_ARGUMENT', 'progress')
  await rejectsWith(db.verify({ onProgress: () => void db.close() }), 'CLOSED')
  await rejectsWith(db.verify(), 'CLOSED')
})
