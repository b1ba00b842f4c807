// Whatever entries can be read, as sorted runs: one for each table, and one for the logs.

import { ALL_KEYS, compareBytes, NO_BYTES } from '../../base/bytes.ts'
import { corrupt } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { BLOCK_TRAILER_BYTES, listBlock } from '../../kernel/blocks.ts'
import type { RangeTombstone, TableMeta } from '../../lsm/manifest/version.ts'
import { unpackBlock } from '../../lsm/table/block-reader.ts'
import { compareEntries, type Entry, type Run } from '../../lsm/table/merge-runs.ts'
import type { LoggedBatch } from '../../lsm/wal/log-record.ts'
import { RANGE_DELETE, RECEIPT, readOperations } from '../../lsm/wal/write-batch.ts'
import type { FileInfo } from '../../storage/storage.ts'
import { between, Findings } from '../damage.ts'
import { isWellFormed, readIndex, soundBlocks } from '../table-file.ts'
import type { ToolContext } from '../tool-context.ts'
import { readPatchy } from './remains.ts'

/** The search for one block's end gives up after checksumming this much. */
const SEARCH_BYTES = 512 * MIB

export interface FoundRun extends Run {
  /** Range tombstones up to this sequence do not hide the run's entries whose sequence was zeroed. */
  clearedThrough: number
}

export function loggedRun(batches: readonly LoggedBatch[], clears: RangeTombstone[]): FoundRun {
  const entries: Entry[] = []
  for (const { operations, firstSequence } of batches) {
    let sequence = firstSequence
    for (const { type, key, value } of readOperations(operations)) {
      if (type === RANGE_DELETE) clears.push({ start: key, end: value, sequence })
      else if (type !== RECEIPT) entries.push({ key, sequence, type, value })
      sequence++
    }
  }
  entries.sort(compareEntries)
  return { smallest: NO_BYTES, clearedThrough: 0, blocks: () => [entries].values() }
}

/** `file` has the length that it has now, or 0 where it is missing. `meta` is absent where no manifest lists it. */
export async function* tableBlocks(
  context: ToolContext,
  file: FileInfo,
  meta: TableMeta | undefined,
  findings: Findings,
): AsyncGenerator<Entry[]> {
  const smallest = meta?.smallest ?? NO_BYTES
  const ofIndex = new Findings()
  const index = await ofIndex.attempt(
    () => readIndex(context, { ...file, bytes: meta?.bytes ?? file.bytes }),
    file.name,
  )
  if (index) return yield* soundBlocks(context, file, index.blocks, smallest, findings)

  // Blocks lie one behind the other, so each one's end is where a checksum first fits.
  const bytes = (await readPatchy(context, file)).subarray(0, meta?.dataBytes)
  let lastKey = smallest
  let start = 0
  for (let end = BLOCK_TRAILER_BYTES + 1, searched = 0; end <= bytes.length && searched < SEARCH_BYTES; end++) {
    if (bytes[end - BLOCK_TRAILER_BYTES] > 1) continue
    searched += end - start
    const contents = unpackBlock(context.kernel, bytes.subarray(start, end))
    const entries = typeof contents === 'string' ? undefined : listBlock(context.kernel, contents)
    const last = entries?.at(-1)
    if (!entries || !last) continue
    if (!isWellFormed(entries, lastKey, last.key)) break
    yield entries
    await context.pause()
    lastKey = last.key
    start = end
    searched = 0
  }
  const lost = meta ? between(lastKey, meta.largest) : { start: lastKey, end: ALL_KEYS.end }
  const range = start === meta?.dataBytes || compareBytes(lost.start, lost.end) >= 0 ? undefined : lost
  if (file.bytes > 0) findings.all.push({ ...ofIndex.all[0], range })
  else findings.add(corrupt(file.name, 'it is missing or empty'), file.name, range)
}
