// Sound files of LevelDB's relatives, and of other kinds, are imported or named. None is called damaged.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { CRC32C, loadChecksums } from '../../../src/addons/interop/checksums.ts'
import { importLevelDB, importSst } from '../../../src/addons/interop/index.ts'
import { encodeVarints } from '../../../src/lsm/table/format.ts'
import { tempDirectory } from '../../support/temp.js'
import { openInMemory, TEXT } from './support.js'

const fromHex = (text) => Buffer.from(text, 'hex')
const refusal = (message) => ({ code: 'VARVE_NOT_SUPPORTED', message: expect.stringMatching(message) })

/** A LevelDB table with one key, all of whose blocks are compressed. */
async function levelTable(codec, compress) {
  const checksum = (await loadChecksums())[CRC32C]
  const parts = []
  function addBlock(...entry) {
    const block = Buffer.concat([...entry, fromHex('0000000001000000')])
    const stored = Buffer.concat([compress(block), Buffer.of(codec), Buffer.alloc(4)])
    stored.writeUInt32LE(checksum(stored.subarray(0, -4)), stored.length - 4)
    const offset = Buffer.concat(parts).length
    parts.push(stored)
    return Buffer.from(encodeVarints(offset, stored.length - 5))
  }
  const key = Buffer.concat([Buffer.from('chunk'), fromHex('0101000000000000')])
  const addEntry = (value) => addBlock(encodeVarints(0, key.length, value.length), key, value)
  const data = addEntry(Buffer.from('stone'.repeat(50)))
  const handles = Buffer.concat([addBlock(), addEntry(data)], 40)
  return Buffer.concat([...parts, handles, fromHex('57fb808b247547db')])
}

test.each([
  ['raw deflate, type 4', 4, deflateRawSync],
  ['zlib, type 2', 2, deflateSync],
])("Minecraft Bedrock's %s, is imported", async (_, codec, compress) => {
  const db = await openInMemory(TEXT)
  await importSst(await levelTable(codec, compress), db)
  expect(await db.entries().toArray()).toEqual([['chunk', 'stone'.repeat(50)]])
})

test.each([
  ["a newer LevelDB's zstd", () => levelTable(2, () => fromHex('28b52ffd00')), /zstd compression/],
  ["another fork's compression", () => levelTable(4, () => fromHex('ffffffffff')), /type 4 compression/],
  ['a Pebble table', () => Buffer.concat([Buffer.alloc(60), fromHex('f09faab3f09faab3')]), /Pebble/],
  ['an SQLite file', () => Buffer.from('SQLite format 3\0'), /an SQLite database/],
  ['a packed world', () => fromHex('504b03041400'), /a ZIP archive/],
  ['a gzipped table', async () => gzipSync(await levelTable(0, (block) => block)), /a gzip file/],
  ['JSON', () => Buffer.from('{"café":1}\n'), /is text.*varve load/],
])('%s is refused by name', async (_, make, message) => {
  await expect(importSst(await make(), await openInMemory(TEXT))).rejects.toMatchObject(refusal(message))
})

test.each([
  ['Pebble', { CURRENT: 'MANIFEST-000000\n', 'marker.manifest.000001.MANIFEST-000001': '' }],
  ['Pebble', { 'marker.format-version.000001.013': '' }],
  ['Pebble', { CURRENT: 'MANIFEST-000001\n', 'OPTIONS-000003': '[Version]\n  pebble_version=0.1\n' }],
  ['RocksDB', { CURRENT: 'MANIFEST-000001\n', 'OPTIONS-000003': '# This is a RocksDB option file.\n' }],
])('a directory of %s with %j is refused by name', async (store, files) => {
  const directory = tempDirectory()
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text)
  await expect(importLevelDB(directory, await openInMemory(TEXT))).rejects.toMatchObject(refusal(`a ${store} database`))
})
