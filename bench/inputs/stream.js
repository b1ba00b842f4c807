// Inputs for loads too large to hold, and for rows that measure memory. Values come from a small pool, which is still
// far wider than a block, so they compress as distinct ones would.
import { BATCH_ENTRIES, storedKey, textValue } from './entries.js'
import { scatter } from './random.js'

const POOL_VALUES = 16384

export class EntryStream {
  #pool = Array.from({ length: POOL_VALUES }, (_, index) => textValue(index))

  valueOf(rank) {
    return this.#pool[scatter(rank) % POOL_VALUES]
  }

  /** Makes each batch only when it is asked for. `rankAt` maps a position in the stream to an entry. */
  *batches(count, rankAt, batchEntries = BATCH_ENTRIES) {
    for (let start = 0; start < count; start += batchEntries) {
      const entries = []
      for (let position = start; position < Math.min(count, start + batchEntries); position++) {
        const rank = rankAt(position)
        entries.push([storedKey(rank), this.valueOf(rank)])
      }
      yield entries
    }
  }
}
