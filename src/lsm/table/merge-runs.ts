// A merging iterator for repair and imports, whose input may be too damaged for the kernel's. It opens a run only
// on reaching its first key, so memory holds a block for each run that overlaps the current key, and no more.
import { compareBytes, NO_BYTES } from '../../base/bytes.ts'
import type { BlockEntry } from '../../kernel/blocks.ts'

export type Entry = Omit<BlockEntry, 'offset'>

export interface Run {
  /** No key of the run lies below it. */
  smallest: Uint8Array
  blocks(): AsyncIterator<Entry[]> | Iterator<Entry[]>
}

interface RunCursor<R> {
  run: R
  rank: number
  /** Until the run is opened, one entry that stands for its start. */
  entries: Entry[]
  at: number
  blocks?: ReturnType<Run['blocks']>
}

type Versioned = Pick<Entry, 'key' | 'sequence'>

/** By key, and newest first within a key. */
export const compareEntries = (a: Versioned, b: Versioned): number =>
  compareBytes(a.key, b.key) || b.sequence - a.sequence

/** Gives every entry with its run, in order and in stretches. Of equal entries, the first run's comes first. */
export async function* mergeRuns<R extends Run>(runs: readonly R[]): AsyncGenerator<[Entry, R][], void> {
  const order = (a: RunCursor<R>, b: RunCursor<R>): number =>
    compareEntries(b.entries[b.at], a.entries[a.at]) || b.rank - a.rank
  const cursors = runs.map((run, rank): RunCursor<R> => {
    return { run, rank, entries: [{ key: run.smallest, sequence: Infinity, type: 0, value: NO_BYTES }], at: 0 }
  })
  // Sorted so that the last cursor has the next entry. Open runs stay near the end, so each insertion is short.
  cursors.sort(order)
  let stretch: [Entry, R][] = []
  for (let cursor = cursors.pop(); cursor; cursor = cursors.pop()) {
    if (cursor.blocks) stretch.push([cursor.entries[cursor.at], cursor.run])
    if (++cursor.at === cursor.entries.length) {
      if (stretch.length > 0) yield stretch
      stretch = []
      if (!(await refill(cursor))) continue
    }
    let place = cursors.length
    while (place > 0 && order(cursors[place - 1], cursor) > 0) place--
    cursors.splice(place, 0, cursor)
  }
}

/** False at the run's end. */
async function refill(cursor: RunCursor<Run>): Promise<boolean> {
  cursor.blocks ??= cursor.run.blocks()
  cursor.at = 0
  do {
    const next = await cursor.blocks.next()
    if (next.done) return false
    cursor.entries = next.value
  } while (cursor.entries.length === 0)
  return true
}
