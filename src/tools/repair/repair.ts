// Merges every readable entry into the last level of a new database. It needs no operator: operands stay unmerged.

import type { Runtime } from '../../base/async/runtime.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { compareBytes, holds, NO_BYTES } from '../../base/bytes.ts'
import { parseEntry } from '../../base/entry.ts'
import { numberedFiles } from '../../base/file-names.ts'
import { CATALOG_KEY, encodeCatalog, isCatalogOrIndex, readCatalog } from '../../engine/contract/catalog.ts'
import { type CheckedLongCall, progressOver } from '../../engine/contract/event-types.ts'
import { applyEdit, EMPTY_STATE } from '../../lsm/manifest/edit.ts'
import { type KeyspaceRecord, LAST_LEVEL, type ManifestState } from '../../lsm/manifest/version.ts'
import { type Entry, mergeRuns } from '../../lsm/table/merge-runs.ts'
import type { Storage } from '../../storage/storage.ts'
import { type Damage, Findings } from '../damage.ts'
import { type Append, createDatabase } from '../new-database.ts'
import { fileOf } from '../table-file.ts'
import { numberOf, toolContextOf } from '../tool-context.ts'
import { valueFinder } from './large-values.ts'
import { LevelWriter } from './level-writer.ts'
import { findRemains, type Remains, type RepairContext } from './remains.ts'
import { type FoundRun, loggedRun, tableBlocks } from './runs.ts'

export async function repairDatabase(
  from: Storage,
  to: Storage,
  runtime: Runtime,
  options: CheckedLongCall,
): Promise<{ damage: Damage[]; keyspaces: readonly KeyspaceRecord[] }> {
  const volume = await from.open({ create: false, readOnly: true })
  try {
    const read = (volume.readWithGaps ?? volume.read).bind(volume)
    const tools = await toolContextOf({ read }, runtime, options.signal)
    await tools.pause()
    const context = { ...tools, files: await volume.list(), findings: new Findings() }
    const remains = await findRemains(context, from.location)
    let state = EMPTY_STATE
    await createDatabase(context.kernel, to, async (append) => {
      state = await copyEntries(context, remains, append, options)
      return state
    })
    return { damage: context.findings.all, keyspaces: state.keyspaces }
  } finally {
    await volume.close()
  }
}

async function tableRuns(context: RepairContext, { state, isExact }: Remains, options: CheckedLongCall) {
  const { files } = context
  const sizes = new Map(files.map(({ name, bytes }) => [name, bytes]))
  const metas = new Map(state.version.levels.flat().map((table) => [table.number, table]))
  const wanted = isExact ? [...metas.values()].map(fileOf) : numberedFiles(files, 'sst').reverse()
  const tables = wanted.map(({ name }) => ({ name, bytes: sizes.get(name) ?? 0 }))
  const advance = progressOver(tables, options)
  const runs: FoundRun[] = []
  for (const file of tables) {
    const meta = metas.get(numberOf(file.name))
    const peek = meta ? undefined : await tableBlocks({ ...context, findings: new Findings() }, file).next()
    runs.push({
      smallest: meta?.smallest ?? peek?.value?.[0].key ?? NO_BYTES,
      // The compaction that zeroed an entry's sequence had applied the range tombstones that the manifest lists.
      clearedThrough: meta?.clearedThrough ?? state.flushedSequence,
      async *blocks() {
        yield* tableBlocks(context, file, meta)
        advance(file.bytes)
      },
    })
  }
  return { runs, advance }
}

async function copyEntries(context: RepairContext, remains: Remains, append: Append, options: CheckedLongCall) {
  const { state, batches } = remains
  const tombstones = [...state.version.clears]
  const { runs, advance } = await tableRuns(context, remains, options)
  const findValue = await valueFinder(context, remains)
  const writer = new LevelWriter(context.kernel, append)
  const usedIds = new Set<number>()
  let lastSequence = state.flushedSequence
  let before = { key: NO_BYTES, sequence: 0, run: undefined as FoundRun | undefined }
  let isSettled = false

  function copy({ key, sequence, type, value }: Entry, run: FoundRun): Promise<void> | undefined {
    const isNewKey = compareBytes(key, before.key) !== 0
    // Without a manifest, an entry may also be in a file that had been replaced.
    if (!isNewKey && (isSettled || (sequence === before.sequence && run !== before.run))) return
    before = { key, sequence, run }
    lastSequence = Math.max(lastSequence, sequence)
    const { address, ...content } = parseEntry(type, value)
    const isCleared = tombstones.some((range) => range.sequence > (sequence || run.clearedThrough) && holds(range, key))
    isSettled = isCleared || content.type !== 'merge'
    if (isCleared || content.type === 'delete') return
    if (isCatalogOrIndex(key)) {
      if (key.length > CATALOG_KEY.length) return
      return Promise.resolve(address ? findValue(key, address) : content.value).then(
        (stored) => stored && writer.add(key, sequence, { ...content, value: withoutIndexes(stored) }, isNewKey),
      )
    }
    if (isNewKey) usedIds.add(new ByteReader(key).varint())
    if (!address) return writer.add(key, sequence, content, isNewKey) ?? context.pause()
    return findValue(key, address).then((value) => value && writer.add(key, sequence, { ...content, value }, isNewKey))
  }

  for await (const stretch of mergeRuns([loggedRun(batches, tombstones), ...runs])) {
    for (const [entry, run] of stretch) {
      const copying = copy(entry, run)
      if (copying) await copying
    }
  }
  await writer.finish()
  advance(Infinity)
  await options.progressEnded()
  await context.pause()

  const { tables, valueFiles, nextNumber } = writer
  return applyEdit(EMPTY_STATE, {
    addTables: tables.map((table) => [LAST_LEVEL, { ...table, createdAtMs: 0, clearedThrough: lastSequence }]),
    addValueFiles: valueFiles,
    set: { ...keyspacesFor(state, usedIds), nextNumber, flushedSequence: lastSequence },
  })
}

/** Rows may have been lost, so the indexes are left for the next `open` to build. The version stays. */
function withoutIndexes(storedCatalog: Uint8Array): Uint8Array {
  return encodeCatalog({ ...readCatalog(storedCatalog), keyspaces: [] })
}

/** Entries whose keyspace is no longer known get one without encodings, which any `open` may declare. */
function keyspacesFor({ keyspaces, nextKeyspaceId }: ManifestState, usedIds: ReadonlySet<number>) {
  const unknown = [...new Set([0, ...usedIds])].filter((id) => !keyspaces.some((known) => known.id === id))
  const recovered = unknown.map((id) => ({ id, name: id ? `recovered-${id}` : '' }) as KeyspaceRecord)
  return {
    keyspaces: [...keyspaces, ...recovered],
    nextKeyspaceId: unknown.reduce((next, id) => Math.max(next, id + 1), nextKeyspaceId),
  }
}
