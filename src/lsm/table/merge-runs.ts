// A k-way merge for repair and imports, which cannot trust their input as the kernel's merge does. It opens a run only
// on reaching its first key, so memory holds a block for each run that overlaps the current key, and no more.
import { compareBytes, NO_BYTES } from '../../base/bytes.ts'
import type { BlockEntry } from '../../kernel/blocks.ts'

export type Entry = Omit<BlockEntry, 'offset'>

export interface Run {
  /** No key of the run lies below it. */
  smallest: Uint8Array
  blocks(): AsyncIterator<Entry[]> | Iterator<Entry[]>
}

interface Head<R> {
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
  const order = (a: Head<R>, b: Head<R>): number => compareEntries(b.entries[b.at], a.entries[a.at]) || b.rank - a.rank
  const heads = runs.map((run, rank): Head<R> => {
    return { run, rank, entries: [{ key: run.smallest, sequence: Infinity, type: 0, value: NO_BYTES }], at: 0 }
  })
  // The next entry's head is the last. Those that have begun stay near the end, so the insertion is short.
  heads.sort(order)
  let stretch: [Entry, R][] = []
  for (let head = heads.pop(); head; head = heads.pop()) {
    if (head.blocks) stretch.push([head.entries[head.at], head.run])
    if (++head.at === head.entries.length) {
      if (stretch.length > 0) yield stretch
      stretch = []
      if (!(await refill(head))) continue
    }
    let place = heads.length
    while (place > 0 && order(heads[place - 1], head) > 0) place--
    heads.splice(place, 0, head)
  }
}

/** False at the run's end. */
async function refill(head: Head<Run>): Promise<boolean> {
  head.blocks ??= head.run.blocks()
  head.at = 0
  do {
    const next = await head.blocks.next()
    if (next.done) return false
    head.entries = next.value
  } while (head.entries.length === 0)
  return true
}
