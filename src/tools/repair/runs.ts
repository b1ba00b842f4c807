// Whatever entries can be read, as sorted runs: one for each table, and one for the logs.

import { ALL_KEYS, compareBytes, concatBytes, NO_BYTES } from '../../base/bytes.ts'
import { corrupt } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { BLOCK_TRAILER_BYTES, COMPRESSIONS, listBlock } from '../../kernel/blocks.ts'
import { DICTIONARY_BYTES } from '../../kernel/constants.ts'
import type { RangeTombstone, TableMeta } from '../../lsm/manifest/version.ts'
import { unpackBlock } from '../../lsm/table/block-reader.ts'
import { compareEntries, type Entry, type Run } from '../../lsm/table/merge-runs.ts'
import type { LoggedBatch } from '../../lsm/wal/log-record.ts'
import { RANGE_DELETE, RECEIPT, readOperations } from '../../lsm/wal/write-batch.ts'
import type { FileInfo } from '../../storage/storage.ts'
import { between, Findings } from '../damage.ts'
import { type IndexedBlock, isWellFormed, readBlock, readDictionary, readIndex, soundBlocks } from '../table-file.ts'
import type { ToolContext } from '../tool-context.ts'
import { type RepairContext, readPatchy } from './remains.ts'

/** The search for one block's end gives up after checksumming this much. */
const SEARCH_BYTES = 512 * MIB
const KNOWN_COMPRESSIONS: number[] = Object.values(COMPRESSIONS)

export interface FoundRun extends Run {
  /** Range tombstones up to this sequence do not hide the run's entries whose sequence was zeroed. */
  clearedThrough: number
}

export function loggedRun(batches: readonly LoggedBatch[], tombstones: RangeTombstone[]): FoundRun {
  const entries: Entry[] = []
  for (const { operations, firstSequence } of batches) {
    let sequence = firstSequence
    for (const { type, key, value } of readOperations(operations)) {
      if (type === RANGE_DELETE) tombstones.push({ start: key, end: value, sequence })
      else if (type !== RECEIPT) entries.push({ key, sequence, type, value })
      sequence++
    }
  }
  entries.sort(compareEntries)
  return { smallest: NO_BYTES, clearedThrough: 0, blocks: () => [entries].values() }
}

/** `file` has the length that it has now, or 0 where it is missing. `meta` is absent where no manifest lists it. */
export async function* tableBlocks(context: RepairContext, file: FileInfo, meta?: TableMeta): AsyncGenerator<Entry[]> {
  const { findings } = context
  const smallest = meta?.smallest ?? NO_BYTES
  const whole = { ...file, bytes: meta?.bytes ?? file.bytes }
  const ofIndex = new Findings()
  const index = await ofIndex.attempt(() => readIndex(context, whole), file.name)
  if (index) {
    const { blocks } = index
    const dictionary =
      (await findings.attempt(() => readDictionary(context, whole, index), file.name)) ??
      (await new Findings().attempt(() => rebuildDictionary(context, file, blocks), file.name))
    return yield* soundBlocks(context, { ...file, blocks, dictionary }, smallest, findings)
  }

  // Blocks lie one behind the other, so each one's end is where a checksum first fits.
  const bytes = (await readPatchy(context, file)).subarray(0, meta?.dataBytes)
  let lastKey = smallest
  let leading = NO_BYTES
  let start = 0
  for (let end = BLOCK_TRAILER_BYTES + 1, searched = 0; end <= bytes.length && searched < SEARCH_BYTES; end++) {
    if (!KNOWN_COMPRESSIONS.includes(bytes[end - BLOCK_TRAILER_BYTES])) continue
    searched += end - start
    const contents = unpackBlock(context.kernel, bytes.subarray(start, end), dictionaryIn(leading))
    const entries = contents && listBlock(context.kernel, contents)
    const last = entries?.at(-1)
    if (!contents || !entries || !last) continue
    if (!isWellFormed(entries, lastKey, last.key)) break
    yield entries
    await context.pause()
    if (!dictionaryIn(leading)) leading = concatBytes([leading, contents])
    lastKey = last.key
    start = end
    searched = 0
  }
  const lost = meta ? between(lastKey, meta.largest) : { start: lastKey, end: ALL_KEYS.end }
  const range = start === meta?.dataBytes || compareBytes(lost.start, lost.end) >= 0 ? undefined : lost
  if (file.bytes > 0) findings.all.push({ ...ofIndex.all[0], range })
  else findings.add(corrupt(file.name, 'it is missing or empty'), file.name, range)
}

/** A table's dictionary is the start of its plain data blocks, and the blocks that hold that start do not need it. */
function dictionaryIn(leading: Uint8Array): Uint8Array | undefined {
  return leading.length < DICTIONARY_BYTES ? undefined : leading.subarray(0, DICTIONARY_BYTES)
}

async function rebuildDictionary(context: ToolContext, file: FileInfo, blocks: readonly IndexedBlock[]) {
  let leading = NO_BYTES
  for (const block of file.bytes > DICTIONARY_BYTES ? blocks : []) {
    if (!dictionaryIn(leading)) leading = concatBytes([leading, await readBlock(context, file, block)])
  }
  return dictionaryIn(leading)
}
