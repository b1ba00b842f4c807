import assert from 'node:assert/strict'
import { describe, expect, test } from 'vitest'
import { MIB } from '../../../src/base/limits.ts'
import { open } from '../../../src/index.ts'
import { tempDirectory } from '../../support/temp.js'
import { namesOf, readFiles, watchedStorage, withFile, writeFiles } from './files.js'
import { assertBlames, checkReads, faultsAmong, outcomeOf } from './reads.js'
import { MAX_WASM_BYTES, makeSamples, OPTIONS } from './samples.js'

const samples = await makeSamples()

/** The flipped bits differ from byte to byte: each single one in turn, then all eight. */
const flipped = (bytes, at) => bytes.with(at, bytes[at] ^ (at % 9 === 8 ? 0xff : 1 << (at % 9)))

function* flips(bytes, stride = 1) {
  for (let at = 0; at < bytes.length; at += stride) yield [`byte ${at} flipped`, flipped(bytes, at), at]
}

function* cuts(bytes) {
  for (let length = 0; length < bytes.length; length++) yield [`cut to ${length}`, bytes.subarray(0, length)]
  yield ['removed', undefined]
}

/**
 * A record vouches for the syncs before it. So after a crash, a flip may silently cost the last record, and a cut the
 * records that it reaches. Nothing else may go.
 */
function survivors({ entries, tail }, name, bytes, flippedAt) {
  const reached = tail.find(({ log, endBytes }) => log === name && endBytes > (flippedAt ?? bytes?.length ?? 0))
  return reached && (flippedAt === undefined || reached === tail.at(-1)) ? reached.entriesBefore : entries
}

async function checkDamage(sample, name, bytes, flippedAt) {
  const storage = await watchedStorage(withFile(sample.files, name, bytes))
  const { value: db, error } = await outcomeOf(open(storage, OPTIONS))
  if (error) {
    // No file lists the logs, so one that is missing can be named only by the next.
    const nextLog = !bytes && name.endsWith('.wal') && namesOf(sample.files, 'wal').find((log) => log > name)
    assertBlames(error, nextLog ? `The log before ${nextLog}` : name)
    assert.deepEqual(storage.changes, [])
  } else {
    await checkReads(db, survivors(sample, name, bytes, flippedAt), name)
    expect((await db.stats()).wasmBytes).toBeLessThan(MAX_WASM_BYTES)
    await db.close()
  }
  expect(storage.longestReadBytes).toBeLessThan(MIB)
}

test.each(Object.keys(samples))('the %s sample is whole, and has every kind of file', async (state) => {
  const { files, entries } = samples[state]
  const db = await open(await watchedStorage(files), OPTIONS)
  expect(await checkReads(db, entries, 'no file')).toBe(0)
  await db.close()
  expect(['manifest', 'sst', 'vlog'].map((kind) => namesOf(files, kind).length)).toEqual([1, 2, 2])
  expect(namesOf(files, 'wal').length).toBe(state === 'crashedAfterReopen' ? 2 : 1)
})

// A file that two samples share, with the same standing in both, is swept once.
const SWEPT = { closed: /./, crashed: /VARVE|manifest|wal/, midFlush: /VARVE|wal/, crashedAfterReopen: /wal/ }

describe.each(Object.keys(samples))('in the %s sample', (state) => {
  const sample = samples[state]
  describe.each([...sample.files.keys()].filter((name) => SWEPT[state].test(name)))('%s', (name) => {
    test.each([
      ['each flipped byte', flips],
      ['each cut, and its removal,', cuts],
    ])('%s gives the right data or CORRUPT', async (_, damages) => {
      const check = (bytes, flippedAt) => checkDamage(sample, name, bytes, flippedAt)
      expect(await faultsAmong(damages(sample.files.get(name)), check)).toEqual([])
    })
  })
})

describe('a compaction over damage', () => {
  const { files, entries } = samples.closed

  test.each(namesOf(files, 'sst'))('in %s commits nothing short', async (name) => {
    let refusals = 0
    const faults = await faultsAmong(flips(files.get(name), 13), async (bytes) => {
      const storage = await watchedStorage(withFile(files, name, bytes))
      const db = await open(storage, OPTIONS)
      const { error } = await outcomeOf(db.compact())
      await db.close()
      let left = await storage.copy()
      if (error) {
        assertBlames(error, name)
        assert.ok(left.has(name), 'the damaged table was removed')
        left = withFile(left, name, files.get(name))
        refusals++
      }
      const mended = await open(await watchedStorage(left), OPTIONS)
      assert.equal(await checkReads(mended, entries, name), 0)
      await mended.close()
    })
    expect(faults).toEqual([])
    expect(refusals).toBeGreaterThan(15)
  })

  test.each(namesOf(files, 'vlog'))('in %s turns no damaged value into a wrong or an absent one', async (name) => {
    const faults = await faultsAmong(flips(files.get(name), 13), async (bytes) => {
      const db = await open(await watchedStorage(withFile(files, name, bytes)), OPTIONS)
      // Leaves dead space in both files, so that they are merged.
      await db.batch(['a', 'd'].map((key) => ({ type: 'delete', key })))
      await db.compact().catch((error) => assertBlames(error, '.vlog'))
      const kept = entries.filter(([key]) => key !== 'a' && key !== 'd')
      await checkReads(db, kept, '.vlog')
      await db.close()
    })
    expect(faults).toEqual([])
  })
})

test.each([...samples.closed.files.keys()])(
  'a directory with half of %s is refused and left as it was',
  async (name) => {
    const { files } = samples.closed
    const damaged = withFile(files, name, files.get(name).slice(0, files.get(name).length >> 1))
    // An orphan, which an open that succeeds would remove.
    damaged.set('000999.sst', Uint8Array.of(1))
    const directory = writeFiles(tempDirectory(), damaged)
    await expect(open(directory, OPTIONS)).rejects.toMatchObject({
      code: 'VARVE_CORRUPT',
      message: expect.stringContaining(name),
    })
    expect(readFiles(directory)).toEqual(damaged)
  },
)
