import { ALL_KEYS, NO_BYTES } from '../../../src/base/bytes.ts'
import { parseEntry } from '../../../src/base/entry.ts'
import { BYPASS_CACHE, DONE, PAUSED, STORED, STORED_ENTRY } from '../../../src/kernel/constants.ts'
import { DbIterator, LATEST } from '../../../src/kernel/db-iterator.ts'
import { KernelReadState } from '../../../src/kernel/read-state.ts'
import { TableCache } from '../../../src/lsm/table/table-cache.ts'

/** Every entry of the table whose summary and bytes are given, hidden or not. */
export function storedEntries(kernel, table, bytes) {
  const tables = new TableCache(kernel)
  const state = new KernelReadState(kernel, { runs: [[tables.handleOf({ number: 1, ...table })]] })
  const iterator = new DbIterator(state, STORED | BYPASS_CACHE, LATEST, 0, 65536, 65536)
  const entries = []
  iterator.seek(ALL_KEYS.start, ALL_KEYS.end)
  for (let status = iterator.run(); status !== DONE; status = iterator.run()) {
    if (status === STORED_ENTRY) {
      const { key, sequence, kind, value = NO_BYTES } = iterator.takeRequest()
      entries.push({ key, sequence, storedType: kind, stored: value, ...parseEntry(kind, value) })
    } else if (status !== PAUSED) {
      const reading = tables.serveIterator(iterator, status)
      for (let step = reading.next(); !step.done; ) {
        step = reading.next(bytes.subarray(step.value.offset, step.value.offset + step.value.length))
      }
    }
  }
  iterator.free()
  state.free()
  tables.forgetAll()
  return entries
}
