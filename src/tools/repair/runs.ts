// Whatever entries can be read, as sorted runs: one for each table, and one for the logs.
import { ALL_KEYS, compareBytes, NO_BYTES } from '../../base/bytes.ts'
import { corrupt } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { type BlockEntry, listBlock } from '../../kernel/blocks.ts'
import { CLEAR, RECEIPT, readOperations } from '../../log/batch.ts'
import type { LoggedBatch } from '../../log/log-record.ts'
import type { RangeClear, TableMeta } from '../../manifest/version.ts'
import type { FileInfo } from '../../storage/storage.ts'
import { BLOCK_TRAILER_BYTES } from '../../table/format.ts'
import { between, Findings } from '../damage.ts'
import type { Source } from '../source.ts'
import { compareEntries, isWellFormed, readIndex, soundBlocks, unpackBlock } from '../table-file.ts'
import { readPatchy } from './remains.ts'

/** The search for one block's end gives up after checksumming this much. */
const SEARCH_BYTES = 512 * MIB

export type Entry = Omit<BlockEntry, 'offset'>

export interface Run {
  /** No key lies below it. The run is not opened until the merge gets there. */
  smallest: Uint8Array
  /** Range deletes up to this sequence hide none of its entries that have lost their own. */
  clearedThrough: number
  blocks(): AsyncIterator<Entry[]> | Iterator<Entry[]>
}

export function loggedRun(batches: readonly LoggedBatch[], clears: RangeClear[]): Run {
  const entries: Entry[] = []
  for (const { operations, firstSequence } of batches) {
    let sequence = firstSequence
    for (const { type, key, value } of readOperations(operations)) {
      if (type === CLEAR) clears.push({ start: key, end: value, sequence })
      else if (type !== RECEIPT) entries.push({ key, sequence, type, value })
      sequence++
    }
  }
  entries.sort(compareEntries)
  return { smallest: NO_BYTES, clearedThrough: 0, blocks: () => (entries.length > 0 ? [entries] : []).values() }
}

/** `file` has the length that it has now, or 0 where it is missing. `meta` is absent where no manifest lists it. */
export async function* tableBlocks(
  source: Source,
  file: FileInfo,
  meta: TableMeta | undefined,
  findings: Findings,
): AsyncGenerator<Entry[]> {
  const smallest = meta?.smallest ?? NO_BYTES
  const ofIndex = new Findings()
  const index = await ofIndex.attempt(() => readIndex(source, { ...file, bytes: meta?.bytes ?? file.bytes }), file.name)
  if (index) return yield* soundBlocks(source, file, index.blocks, smallest, findings)

  // Blocks lie one behind the other, so each one's end is where a checksum first fits.
  const bytes = (await readPatchy(source, file)).subarray(0, meta?.dataBytes)
  let lastKey = smallest
  let start = 0
  for (let end = BLOCK_TRAILER_BYTES + 1, searched = 0; end <= bytes.length && searched < SEARCH_BYTES; end++) {
    if (bytes[end - BLOCK_TRAILER_BYTES] > 1) continue
    searched += end - start
    const contents = unpackBlock(source.kernel, bytes.subarray(start, end))
    const entries = contents && listBlock(source.kernel, contents)
    const last = entries?.at(-1)
    if (!entries || !last) continue
    if (!isWellFormed(entries, lastKey, last.key)) break
    yield entries
    await source.pause()
    lastKey = last.key
    start = end
    searched = 0
  }
  const lost = meta ? between(lastKey, meta.largest) : { start: lastKey, end: ALL_KEYS.end }
  const range = start === meta?.dataBytes || compareBytes(lost.start, lost.end) >= 0 ? undefined : lost
  if (file.bytes > 0) findings.all.push({ ...ofIndex.all[0], range })
  else findings.add(corrupt(file.name, 'it is missing or empty'), file.name, range)
}

/** Calls `visit` for every entry in stored order, and awaits what it returns. Of equal entries, the first run's comes first. */
export async function mergeRuns(
  runs: readonly Run[],
  visit: (entry: Entry, run: Run) => Promise<void> | undefined,
): Promise<void> {
  const cursors = runs.map((run, rank) => {
    const entries: Entry[] = [{ key: run.smallest, sequence: Infinity, type: 0, value: NO_BYTES }]
    return { run, rank, entries, at: 0, blocks: undefined as ReturnType<Run['blocks']> | undefined }
  })
  type Cursor = (typeof cursors)[number]
  const order = (a: Cursor, b: Cursor): number => compareEntries(b.entries[b.at], a.entries[a.at]) || b.rank - a.rank
  // The next entry's cursor is the last. Those that have begun stay near the end, so the insertion is short.
  cursors.sort(order)
  for (let cursor = cursors.pop(); cursor; cursor = cursors.pop()) {
    const visited = cursor.blocks && visit(cursor.entries[cursor.at], cursor.run)
    if (visited) await visited
    if (++cursor.at === cursor.entries.length) {
      cursor.blocks ??= cursor.run.blocks()
      const next = await cursor.blocks.next()
      if (next.done) continue
      cursor.entries = next.value
      cursor.at = 0
    }
    let place = cursors.length
    while (place > 0 && order(cursors[place - 1], cursor) > 0) place--
    cursors.splice(place, 0, cursor)
  }
}
