// A k-way merge that opens a run only when it reaches the run's first key. So memory holds a block for each run
// that overlaps the current key, however many runs there are.
import { compareBytes } from '../base/bytes.ts'
import { describeKey } from '../encoding/describe.ts'
import type { BlockEntry } from '../kernel/blocks.ts'
import { damaged } from './source.ts'

export type Version = Omit<BlockEntry, 'offset'>

export interface Run {
  name: string
  /** No key of the run is below this. */
  smallest: Uint8Array
  blocks(): AsyncIterator<Version[], void>
}

interface Head {
  name: string
  blocks: AsyncIterator<Version[], void>
  versions: Version[]
  index: number
}

/** By key, and newest first within a key. */
export function compareVersions(a: Version, b: Version): number {
  return compareBytes(a.key, b.key) || b.sequence - a.sequence
}

const currentOf = (head: Head): Version => head.versions[head.index]

/** Gives every version of every run, in order and in stretches. */
export async function* mergeRuns(runs: readonly Run[]): AsyncGenerator<Version[], void> {
  // In both lists, what comes next is last.
  const waiting = runs.toSorted((a, b) => compareBytes(b.smallest, a.smallest))
  const heads: Head[] = []
  const place = (head: Head): void => {
    let at = heads.length
    for (; at > 0 && compareVersions(currentOf(heads[at - 1]), currentOf(head)) < 0; at--) heads[at] = heads[at - 1]
    heads[at] = head
  }
  const refill = async (name: string, blocks: Head['blocks']): Promise<void> => {
    let next = await blocks.next()
    while (next.value?.length === 0) next = await blocks.next()
    if (next.value) place({ name, blocks, versions: next.value, index: 0 })
  }

  let stretch: Version[] = []
  let previous: Version | undefined
  while (waiting.length > 0 || heads.length > 0) {
    const run = waiting.at(-1)
    const head = heads.at(-1)
    if (run && (!head || compareBytes(run.smallest, currentOf(head).key) <= 0)) {
      waiting.pop()
      await refill(run.name, run.blocks())
    } else if (head) {
      const version = currentOf(head)
      if (previous && compareVersions(previous, version) > 0) {
        throw damaged(head.name, `the key ${describeKey(version.key)} is out of order`)
      }
      stretch.push(version)
      previous = version
      heads.pop()
      if (++head.index < head.versions.length) place(head)
      else {
        yield stretch
        stretch = []
        await refill(head.name, head.blocks)
      }
    }
  }
}
