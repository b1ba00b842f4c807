import { describeKey } from '../../base/describe.ts'
import { compareEntries, type Entry, mergeRuns, type Run } from '../../lsm/table/merge-runs.ts'
import { damaged } from './source.ts'

export interface NamedRun extends Run {
  name: string
}

/** Every entry of another store's files, in stretches. A file whose keys do not ascend is damaged. */
export async function* inOrder(runs: readonly NamedRun[]): AsyncGenerator<Entry[], void> {
  let previous: Entry | undefined
  for await (const stretch of mergeRuns(runs)) {
    yield stretch.map(([entry, { name }]) => {
      if (previous && compareEntries(previous, entry) > 0) {
        throw damaged(name, `the key ${describeKey(entry.key)} is out of order`)
      }
      previous = entry
      return entry
    })
  }
}
