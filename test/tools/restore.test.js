import { createReadStream, existsSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { beforeAll, expect, test } from 'vitest'
import { ByteWriter } from '../../src/base/byte-writer.ts'
import { concatBytes } from '../../src/base/bytes.ts'
import { failure } from '../../src/base/errors.ts'
import { structured } from '../../src/encoding/structured.ts'
import { memoryStorage, open, restore } from '../../src/index.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { ARCHIVE_MAGIC, Frames } from '../../src/tools/archive.ts'
import { openForTest, rejectsWith } from '../support/api.js'
import { tempDirectory } from '../support/temp.js'
import { altered, bytesOf, contentsAt, contentsOf, filesIn, fill, flipped, OPTIONS, storageWith } from './support.js'

let frames
let archive
let contents
beforeAll(async () => {
  const db = await open(memoryStorage(), OPTIONS)
  await fill(db)
  frames = await Readable.fromWeb(db.backup()).toArray()
  archive = concatBytes(frames)
  contents = await contentsOf(db)
  await db.close()
})

async function expectRefused(given, kind, text) {
  const storage = memoryStorage()
  await rejectsWith(restore(storage, given), kind, text)
  await rejectsWith(filesIn(storage), 'NOT_FOUND')
}

/** An archive with valid checksums round any contents. */
async function forged(catalogue, pieces, format = 1) {
  const [label, listing, sealer] = [new ByteWriter(), new ByteWriter(), new Frames(await startKernel())]
  structured.write(catalogue, listing)
  label.raw(ARCHIVE_MAGIC)
  label.fixed(format, 4)
  label.fixed(listing.length, 4)
  return concatBytes([label.view(), listing.view(), ...pieces].map((payload) => sealer.seal(payload)))
}

test('an archive restores from a file, however its chunks are cut', async () => {
  const directory = tempDirectory()
  writeFileSync(join(directory, 'archive'), archive)
  const stream = Readable.toWeb(createReadStream(join(directory, 'archive'), { highWaterMark: 131 }))
  await restore(join(directory, 'copy'), stream)
  expect(await contentsAt(join(directory, 'copy'))).toEqual(contents)
})

test('a cut, a flipped bit or an addition anywhere is refused, and leaves nothing', async () => {
  const edges = frames.flatMap(({ length }, i) => {
    const start = concatBytes(frames.slice(0, i)).length
    return [0, 5, 9, 17, 18, length - 1].map((at) => start + at)
  })
  for (const at of edges) {
    await expectRefused(archive.subarray(0, at), 'CORRUPT', 'The archive')
    await expectRefused(flipped(archive, at), 'CORRUPT', 'The archive')
  }
  await expectRefused(concatBytes([archive, Uint8Array.of(0)]), 'CORRUPT', 'follow its end')
  await expectRefused(new TextEncoder().encode('<!doctype html>'.repeat(9)), 'CORRUPT', 'does not start like')
})

test('pieces that are swapped, or come from another archive, are refused', async () => {
  const logs = ['000001.wal', '000002.wal'].map((name) => ({ name, bytes: 1 }))
  const [ours, theirs] = await Promise.all(
    [1, 3].map((byte) => forged({ edit: { set: { nextNumber: 3 } }, logs }, [[byte], [byte + 1]])),
  )
  await restore(memoryStorage(), ours)
  await expectRefused(concatBytes([ours.slice(0, -38), ours.slice(-19), ours.slice(-38, -19)]), 'CORRUPT')
  await expectRefused(concatBytes([ours.slice(0, -19), theirs.slice(-19)]), 'CORRUPT')
})

test.each([
  [{ logs: [{ name: '../000001.wal', bytes: 1 }] }],
  [{ logs: [{ name: 'VARVE', bytes: 1 }] }],
  [{ logs: [{ name: '000009.manifest', bytes: 1 }] }],
  [{ logs: [{ name: '000001.wal', bytes: -1 }] }],
  [{ edit: { addValueFiles: [{ number: '../outside', bytes: 1 }] } }],
  [{ edit: { set: { nextNumber: '../outside' } } }],
  [{ edit: { set: { nextNumber: 9, keyspaces: 7 } } }],
  [{ edit: null }],
])('a catalogue with %j writes nothing anywhere', async (fields) => {
  const parent = tempDirectory()
  const given = await forged({ edit: { set: { nextNumber: 9 } }, logs: [], ...fields }, [[1]])
  await rejectsWith(restore(join(parent, 'copy'), given), 'CORRUPT', 'catalogue')
  expect(readdirSync(parent)).toEqual([])
})

test('a newer format is told from damage', async () => {
  await expectRefused(await forged({}, [], 3), 'NEWER_FORMAT', 'format 3')
})

test('it never overwrites a database, sound, damaged or open, or joins foreign files', async () => {
  const storage = memoryStorage()
  const db = await openForTest({}, storage)
  await db.put('mine', 1)
  await rejectsWith(restore(storage, archive), 'LOCKED')
  await db.close()
  const files = await filesIn(storage)
  const { VARVE, ...headless } = files
  for (const stored of [files, headless, { ...files, VARVE: flipped(VARVE, 9) }, { 'notes.txt': VARVE }]) {
    const occupied = await storageWith(stored)
    await rejectsWith(restore(occupied, archive), stored['notes.txt'] ? 'INVALID_ARGUMENT' : 'EXISTS')
    expect(await filesIn(occupied)).toEqual(stored)
  }
})

test('a failure keeps a directory that was there, and removes one that was not', async () => {
  const directory = tempDirectory()
  for (const location of [join(directory, 'new'), directory]) {
    await rejectsWith(restore(location, archive.subarray(0, -1)), 'CORRUPT', 'cut off')
    expect(existsSync(directory) && readdirSync(directory)).toEqual([])
  }
})

/** Fails the Nth change of a name after it has happened, and with `forGood` refuses every later one. */
function failingAt(storage, failAt, forGood) {
  let count = 0
  const failing =
    (call) =>
    async (...given) => {
      const result = count >= failAt && forGood ? undefined : await call(...given)
      if (++count === failAt || (count > failAt && forGood)) throw failure('IO', 'The disk has gone.')
      return result
    }
  const names = ['create', 'replace', 'remove', 'syncNames']
  return altered(storage, (volume) => Object.fromEntries(names.map((name) => [name, failing(volume[name])])))
}

test('a storage failure at any step leaves nothing', async () => {
  for (let step = 1; ; step++) {
    const storage = memoryStorage()
    const error = await restore(failingAt(storage, step, false), archive).catch((error) => error)
    if (!error) return expect(step).toBeGreaterThan(10)
    expect(error.code).toBe('VARVE_IO')
    await rejectsWith(filesIn(storage), 'NOT_FOUND')
  }
})

test('what a killed restore leaves is no database: it can be restored over, or opened as a new one', async () => {
  for (let step = 1; ; step++) {
    const storage = memoryStorage()
    await rejectsWith(restore(failingAt(storage, step, true), archive), 'IO')
    const left = await filesIn(storage)
    const found = await contentsAt(storage).catch((error) => error)
    // The last step is the one that makes it a database.
    if (found.code !== 'VARVE_NOT_FOUND') return expect([found, step > 10]).toEqual([contents, true])
    await restore(storage, archive)
    expect(await contentsAt(storage)).toEqual(contents)
    expect(await contentsOf(await openForTest(OPTIONS, await storageWith(left)))).toEqual({})
  }
})

test('an abort ends a restore that waits on a stalled stream, and cancels the stream', async () => {
  const [storage, controller, reasons] = [memoryStorage(), new AbortController(), []]
  const stalled = new ReadableStream({
    start: (stream) => stream.enqueue(concatBytes(frames.slice(0, 3))),
    cancel: (reason) => void reasons.push(reason),
  })
  const onProgress = () => setTimeout(() => controller.abort('enough'), 20)
  await expect(restore(storage, stalled, { signal: controller.signal, onProgress })).rejects.toBe('enough')
  expect(reasons).toEqual(['enough'])
  await rejectsWith(filesIn(storage), 'NOT_FOUND')
})

test('what is not an archive is refused by name, and a failed stream is IO', async () => {
  await expectRefused('backup.varve', 'INVALID_ARGUMENT', 'The archive')
  await expectRefused(
    new Blob(['text']).stream().pipeThrough(new TextDecoderStream()),
    'INVALID_ARGUMENT',
    'Uint8Array',
  )
  const taken = new Blob([archive]).stream()
  const reading = bytesOf(taken)
  await expectRefused(taken, 'INVALID_ARGUMENT', 'another reader')
  await reading
  await expectRefused(new ReadableStream({ pull: (stream) => stream.error(new Error('reset')) }), 'IO', 'reset')
  await rejectsWith(restore('', archive), 'INVALID_ARGUMENT', 'location')
})
