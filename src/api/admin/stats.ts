import type { KeyRange } from '../../base/bytes.ts'
import { KIB } from '../../base/limits.ts'
import { indexRange } from '../../engine/contract/catalog.ts'
import type { Stats } from '../../engine/contract/event-types.ts'
import type { Store } from '../../engine/contract/store.ts'
import { Sizes } from '../../tools/sizes.ts'
import { acrossHandovers } from '../snapshot.ts'

/** The tables tell a range's size only to a block, and nothing of what is still in memory. */
const MIN_ESTIMATED_BYTES = 64 * KIB
const ENTRIES_PER_STEP = 4096

export async function statsOf(store: Store): Promise<Stats> {
  const { catalog, ...stats } = await store.stats()
  const sizes = new Sizes(store)
  const indexes: Stats['indexes'] = []
  for (const keyspace of catalog.keyspaces) {
    for (const { name, id, state } of keyspace.indexes) {
      const range = indexRange(keyspace.id, id)
      const estimate = await acrossHandovers(undefined, () => sizes.bytesIn(range))
      const bytes =
        estimate >= MIN_ESTIMATED_BYTES ? estimate : await acrossHandovers(undefined, () => keyBytesIn(store, range))
      indexes.push({ keyspace: keyspace.name, name, state, bytes })
    }
  }
  return { ...stats, version: catalog.version, indexes }
}

async function keyBytesIn(store: Store, range: KeyRange): Promise<number> {
  const scan = store.scan({ ...range, reverse: false, keysOnly: true })
  try {
    for (let bytes = 0; ; await store.pace()) {
      const { count, ends, done } = await scan.next(ENTRIES_PER_STEP)
      bytes += count && ends[2 * count - 2]
      if (done) return bytes
    }
  } finally {
    scan.close()
  }
}
