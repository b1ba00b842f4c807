// A key's versions, from wherever they lie.
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { compareBytes, holds, keyAfter } from '../../base/bytes.ts'
import { type ParsedEntry, parseEntry } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import type { PinnedFiles, StoredVersion } from '../../engine/contract/store.ts'
import type { BlockEntry } from '../../kernel/blocks.ts'
import { touches } from '../../lsm/manifest/range-tombstones.ts'
import { ValueReader } from '../../lsm/value-log/reader.ts'
import { HAS_RANGE_DELETE, RANGE_DELETE, readOperations } from '../../lsm/wal/write-batch.ts'
import type { FileInfo } from '../../storage/storage.ts'
import { entriesOf, fileOf, openTable, readBlock } from '../../tools/table-file.ts'
import { replayPinned, runReads, type ToolContext } from '../../tools/tool-context.ts'
import { decodeEntry } from './decode.ts'
import type { KeyVersion, StoredEntry } from './types.ts'

async function* entriesInTable(context: ToolContext, file: FileInfo, key: Uint8Array): AsyncGenerator<BlockEntry> {
  const table = await openTable(context, file)
  for (const block of table.blocks) {
    const order = compareBytes(block.lastKey, key)
    if (order < 0) continue
    const entries = entriesOf(context.kernel, file, block, await readBlock(context, table, block))
    yield* entries.filter((entry) => compareBytes(entry.key, key) === 0)
    if (order > 0) return
    await context.pause()
  }
}

/** The sequences of the range tombstones over the key that are not flushed yet. */
async function loggedTombstones(context: ToolContext, files: PinnedFiles, key: Uint8Array): Promise<number[]> {
  const { batches } = await replayPinned(context, files)
  return batches
    .filter((batch) => batch.traits & HAS_RANGE_DELETE)
    .flatMap(({ operations, firstSequence }) =>
      [...readOperations(operations)].flatMap(({ type, key: start, value: end }, i) =>
        type === RANGE_DELETE && holds({ start, end }, key) ? [firstSequence + i] : [],
      ),
    )
}

export async function findVersions(
  context: ToolContext,
  files: PinnedFiles,
  codec: KeyspaceCodec,
  key: Uint8Array,
  unflushed: StoredVersion[],
): Promise<KeyVersion[]> {
  const { version, flushedSequence } = files.manifest
  const values = new ValueReader(context.kernel, 0)
  async function decode(entry: ParsedEntry, sequence: number): Promise<StoredEntry> {
    try {
      const bytes = entry.address && (await runReads(context, values.read(version.valueFiles, key, entry.address)))
      return decodeEntry(codec, entry, sequence, bytes)
    } catch (error) {
      if (!isFailure(error, 'CORRUPT')) throw error
      return { ...decodeEntry(codec, entry, sequence), error: error.message }
    }
  }

  const versions: KeyVersion[] = []
  for (const stored of unflushed) {
    // A flush may have ended between the look at the memtables and the pin.
    if (stored.sequence <= flushedSequence) continue
    versions.push({ ...decodeEntry(codec, stored, stored.sequence), place: 'memtable' })
  }
  for (const sequence of await loggedTombstones(context, files, key)) {
    versions.push({ type: 'clear', sequence, place: 'memtable' })
  }
  for (const tombstone of version.clears) {
    if (holds(tombstone, key)) versions.push({ type: 'clear', sequence: tombstone.sequence, place: 'manifest' })
  }
  const range = { start: key, end: keyAfter(key) }
  for (const [level, tables] of version.levels.entries()) {
    for (const table of tables.filter((candidate) => touches(candidate, range))) {
      for await (const { type, value, sequence } of entriesInTable(context, fileOf(table), key)) {
        const entry = await decode(parseEntry(type, value), sequence)
        versions.push({ ...entry, place: 'table', table: table.number, level })
      }
    }
  }
  return versions.sort((a, b) => b.sequence - a.sequence)
}
