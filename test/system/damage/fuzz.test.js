// Behind a valid checksum, changed bytes may well be other data. So these tests ask only for an answer or a coded
// error: no trap, no TypeError, no endless loop, no large allocation, and no harm to what else the kernel holds.
import assert from 'node:assert/strict'
import { describe, expect, test, vi } from 'vitest'
import { loadKernel } from '../../../src/addons/block-merge/index.ts'
import { MIB } from '../../../src/base/limits.ts'
import { open, VarveError } from '../../../src/index.ts'
import { borrowSnappy, decompress, packBlock, unpackSnappy } from '../../../src/kernel/blocks.ts'
import { LZ4 } from '../../../src/kernel/constants.ts'
import { startKernel } from '../../../src/kernel/load.ts'
import { namesOf, watchedStorage, withFile } from './files.js'
import { mutatedOrCut, SCALE, seeds } from './mutations.js'
import { faultsAmong } from './reads.js'
import { tableParts, valueFileParts, withPartChanged, withRecordChanged } from './reseal.js'
import { KEYS, MAX_WASM_BYTES, makeSamples, OPTIONS } from './samples.js'

vi.setConfig({ testTimeout: 120_000 * SCALE })

const kernel = await startKernel()
const { closed, crashed } = await makeSamples()
const utf8 = (text) => new TextEncoder().encode(text)

const CODES = /CORRUPT|DECODE_FAILED|MERGE_FAILED|MISMATCH/

/** Uses the database in every way that parses, and counts the refusals. */
async function exercise(files) {
  let refusals = 0
  const refused = (error) => {
    if (!(error instanceof VarveError && CODES.test(error.code))) throw error
    refusals++
  }
  const storage = await watchedStorage(files)
  const db = await open(storage, OPTIONS).catch(refused)
  if (!db) return refusals
  db.on('error', () => {})
  try {
    for (const key of KEYS) await db.get(key).catch(refused)
    for (const range of [{}, { reverse: true }, { gt: 'f' }, { lt: 'k', reverse: true }]) {
      const entries = await db
        .entries({ ...range, limit: 1000 })
        .toArray()
        .catch(refused)
      assert.notEqual(entries?.length, 1000, 'a scan does not end')
    }
    await db.verify()
    await db.compact().catch(refused)
    expect((await db.stats()).wasmBytes).toBeLessThan(MAX_WASM_BYTES)
    expect(storage.longestReadBytes).toBeLessThan(MIB)
  } finally {
    await db.close().catch(refused)
  }
  return refusals
}

async function fuzzFile({ files }, name, count, change) {
  let noticed = 0
  const faults = await faultsAmong(seeds(count), async (below) => {
    if (await exercise(withFile(files, name, change(files.get(name), below)))) noticed++
  })
  expect(faults).toEqual([])
  expect(noticed).toBeGreaterThan(count / 10)
}

describe('with valid checksums, a database answers or refuses', () => {
  const inParts = (name, findParts) => {
    const parts = findParts(kernel, closed.files.get(name))
    expect(parts.length).toBeGreaterThan(1)
    return (bytes, below) => withPartChanged(kernel, bytes, parts[below(parts.length)], below)
  }
  const inRecords = (name) => (bytes, below) => withRecordChanged(kernel, name, bytes, below)
  const [log] = namesOf(crashed.files, 'wal')
  const [manifest] = namesOf(crashed.files, 'manifest')

  test.each(namesOf(closed.files, 'sst'))('changed blocks of %s', (name) =>
    fuzzFile(closed, name, 100, inParts(name, tableParts)),
  )
  test.each(namesOf(closed.files, 'vlog'))('changed records and hints of %s', (name) =>
    fuzzFile(closed, name, 30, inParts(name, valueFileParts)),
  )
  test('changed records of the log', () => fuzzFile(crashed, log, 100, inRecords(log)))
  test('changed edits of the manifest', () => fuzzFile(crashed, manifest, 300, inRecords(manifest)))
})

test('a changed Snappy stream is refused, or unpacks to at most what its size allows', async () => {
  const plain = utf8(`${'abcabc'.repeat(30)}${[...Array(90).keys()].join()}${'-'.repeat(300)}`.repeat(3))
  const stream = borrowSnappy(kernel, plain).slice()
  const outcomes = new Set()
  const faults = await faultsAmong(seeds(20_000), async (below) => {
    const unpacked = unpackSnappy(kernel, mutatedOrCut(stream, below))
    assert.ok(!unpacked || unpacked.length <= 22 * stream.length, 'too long')
    outcomes.add(!unpacked)
  })
  expect([faults, outcomes.size]).toEqual([[], 2])
  expect(unpackSnappy(kernel, stream)).toEqual(plain)
  expect(kernel.memoryBytes).toBeLessThan(MAX_WASM_BYTES)
})

test('a changed LZ4 stream is refused, or unpacks to at most what its size allows', async () => {
  const plain = utf8(`${'abcabc'.repeat(30)}${[...Array(90).keys()].join()}${'-'.repeat(300)}`.repeat(3))
  const stream = packBlock(kernel, plain, 'lz4').subarray(0, -5)
  const outcomes = new Set()
  const faults = await faultsAmong(seeds(20_000), async (below) => {
    const unpacked = decompress(kernel, LZ4, mutatedOrCut(stream, below), plain.subarray(0, below(2) * below(900)))
    assert.ok(!unpacked || unpacked.length <= 255 * stream.length, 'too long')
    outcomes.add(!unpacked)
  })
  expect([faults, outcomes.size]).toEqual([[], 2])
  expect(decompress(kernel, LZ4, stream)).toEqual(plain)
  expect(kernel.memoryBytes).toBeLessThan(MAX_WASM_BYTES)
})

test('a changed block is decoded and merged, or refused as CORRUPT', async () => {
  const blocks = await loadKernel()
  const entries = KEYS.map((key, i) => ({ key: utf8(`key-${key}`), sequence: i + 1, type: 'put', value: utf8(key) }))
  const [block] = blocks.encodeBlocks(entries, { restartInterval: 4 })
  let refusals = 0
  const faults = await faultsAmong(seeds(2000), async (below) => {
    const changed = mutatedOrCut(block, below)
    for (const use of [() => blocks.decodeBlock(changed), () => blocks.mergeBlockPair(changed, block)]) {
      try {
        use()
      } catch (error) {
        if (!CODES.test(error.code)) throw error
        refusals++
      }
    }
  })
  expect(faults).toEqual([])
  expect(refusals).toBeGreaterThan(400)
  expect(blocks.decodeBlock(block)).toEqual(entries)
})
