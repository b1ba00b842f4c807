// Reads every live byte from storage, past the cache, and checks checksums, order and references.

import { ALL_KEYS, compareBytes, NO_BYTES } from '../base/bytes.ts'
import { EXTENDED, parseEntry } from '../base/entry.ts'
import { corrupt } from '../base/errors.ts'
import { CURRENT_FILE, fileName } from '../base/file-names.ts'
import { MIB } from '../base/limits.ts'
import { type CheckedLongCall, progressOver } from '../engine/contract/event-types.ts'
import type { PinnedFiles } from '../engine/contract/store.ts'
import { BLOCK_TRAILER_BYTES } from '../kernel/blocks.ts'
import { CURRENT_FILE_BYTES, readCurrentFile } from '../lsm/manifest/current-file.ts'
import { filesOf } from '../lsm/manifest/edit.ts'
import { decodeManifest } from '../lsm/manifest/file.ts'
import type { TableMeta, ValueFile } from '../lsm/manifest/version.ts'
import { dictionaryOf, endOf } from '../lsm/table/format.ts'
import { ValueReader } from '../lsm/value-log/reader.ts'
import type { FileInfo } from '../storage/storage.ts'
import { between, type Damage, Findings } from './damage.ts'
import { fileOf, readBlock, readDictionary, readIndex, soundBlocks } from './table-file.ts'
import { numberOf, replayPinned, runReads, type ToolContext } from './tool-context.ts'

export async function verifyFiles(
  context: ToolContext,
  files: PinnedFiles,
  options: CheckedLongCall,
): Promise<Damage[]> {
  const { kernel, read } = context
  const { manifest, manifestFile, logs } = files
  const { levels, valueFiles } = manifest.version
  const findings = new Findings()
  const advance = progressOver(filesOf(manifest.version), options)
  const values = new ValueReader(kernel, 16 * MIB)

  async function verifyTable(table: TableMeta, file: FileInfo): Promise<void> {
    const { blocks, dataBytes, dictionary } = await readTail(context, file)
    const foundBefore = findings.count
    // What the manifest says of the table, less what is found in it.
    const unmetBytes = new Map(table.segmentBytes)
    let unmetEntries = table.entries
    let fits = dataBytes === table.dataBytes && compareBytes(blocks[blocks.length - 1].lastKey, table.largest) === 0
    for await (const entries of soundBlocks(context, { ...file, blocks, dictionary }, table.smallest, findings)) {
      unmetEntries -= entries.length
      for (const { key, sequence, type, value } of entries) {
        fits &&= sequence >= table.minSequence && sequence <= table.maxSequence
        const address = type === EXTENDED && parseEntry(type, value).address
        if (!address) continue
        unmetBytes.set(address.segment, (unmetBytes.get(address.segment) ?? 0) - address.bytes)
        const follow = () => runReads(context, values.read(valueFiles, key, address))
        await findings.attempt(follow, valueFileName(valueFiles, address.segment) ?? file.name, between(key, key))
        advance(address.bytes)
        await context.pause()
      }
    }
    fits &&= unmetEntries === 0 && [...unmetBytes.values()].every((bytes) => bytes === 0)
    if (!fits && findings.count === foundBefore) throw corrupt(file.name, 'it is not what the manifest describes')
  }

  await context.pause()
  await findings.attempt(() => readCurrentFile(kernel, context, CURRENT_FILE_BYTES), CURRENT_FILE)
  if (manifestFile) {
    const { name, bytes } = manifestFile
    const current = { manifest: numberOf(name), manifestBytes: bytes }
    await findings.attempt(async () => decodeManifest(kernel, await read(name, 0, bytes), current), name, ALL_KEYS)
  }
  await findings.attempt(() => replayPinned(context, files), logs.at(-1)?.name ?? CURRENT_FILE, ALL_KEYS)
  for (const [level, tables] of levels.entries()) {
    let before = NO_BYTES
    for (const table of tables) {
      const file = fileOf(table)
      const range = between(table.smallest, table.largest)
      if (compareBytes(before, table.smallest) >= 0)
        findings.add(corrupt(file.name, 'it overlaps another table of its level'), file.name, range)
      if (level > 0) before = table.largest
      await findings.attempt(() => verifyTable(table, file), file.name, range)
      advance(file.bytes)
    }
  }
  for (const { number, bytes } of valueFiles) {
    // Dead records are never read again, but `open` refuses a file that has lost its end.
    const name = fileName('vlog', number)
    if (!findings.all.some(({ file }) => file === name)) await findings.attempt(() => read(name, bytes - 1, 1), name)
  }
  advance(Infinity)
  await options.progressEnded()
  return findings.all
}

/** The index and the dictionary, once the filter, the properties and the metaindex have passed too. */
async function readTail(context: ToolContext, file: FileInfo) {
  const tail = await readIndex(context, file)
  const { dataBytes, index, metaindex } = tail
  const propertiesAt = endOf(dictionaryOf(tail) ?? index)
  const edges = [dataBytes, index.offset, propertiesAt, metaindex.offset, metaindex.offset, endOf(metaindex)]
  for (let i = 0; i < edges.length; i += 2) {
    await readBlock(context, file, { offset: edges[i], size: edges[i + 1] - edges[i] - BLOCK_TRAILER_BYTES })
  }
  return { ...tail, dictionary: await readDictionary(context, file, tail) }
}

function valueFileName(files: readonly ValueFile[], segment: number): string | undefined {
  const file = files.find(({ segments }) => segments.includes(segment))
  return file && fileName('vlog', file.number)
}
