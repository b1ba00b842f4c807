// What gets and scans have in common: running an iterator up to its next result, and making a value of its operands.
// A value in the value log is fetched here too: the iterator hands it over as a base with no operands.

import type { ReadCoroutine } from '../../base/async/read-coroutine.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { readAddress } from '../../base/entry.ts'
import { PARTIAL_MERGE_TO_STACK } from '../../kernel/constants.ts'
import type { DbIterator, HostRequest } from '../../kernel/db-iterator.ts'
import { needsTableCache } from '../../kernel/status.ts'
import type { TableCache } from '../../lsm/table/table-cache.ts'
import type { ValueReader } from '../../lsm/value-log/reader.ts'
import { type MergerLookup, partialMergeStack } from '../../merge-operator/merger-lookup.ts'
import type { StoredValue } from '../contract/store.ts'
import type { ReadState } from '../state/lsm-state.ts'

export class IteratorDriver {
  readonly tables: TableCache
  readonly #values: ValueReader
  readonly #mergerFor: MergerLookup

  constructor(tables: TableCache, values: ValueReader, mergerFor: MergerLookup) {
    this.tables = tables
    this.#values = values
    this.#mergerFor = mergerFor
  }

  /** Serves the iterator's needs from `status` on. Returns the first status that is for the caller. */
  *advance(iterator: DbIterator, status: number, run: () => number = () => iterator.run()): ReadCoroutine<number> {
    let next = status
    for (; next === PARTIAL_MERGE_TO_STACK || needsTableCache(next); next = run()) {
      if (next === PARTIAL_MERGE_TO_STACK) partialMergeStack(iterator, iterator.takeRequest(), this.#mergerFor)
      else yield* this.tables.serveIterator(iterator, next)
    }
    return next
  }

  /** Borrowed, as the bytes of any read are. */
  readValue(readState: ReadState, key: Uint8Array, address: Uint8Array): ReadCoroutine<Uint8Array> {
    return this.#values.read(readState.version.valueFiles, key, readAddress(new ByteReader(address)))
  }

  /** The outcome of a FULL_MERGE, in bytes of its own. */
  *fullMerge(readState: ReadState, { key, value, kind, operands }: HostRequest): ReadCoroutine<StoredValue> {
    const base = kind && value ? (yield* this.readValue(readState, key, value)).slice() : value
    if (base && operands.bounds.length === 0) return base
    const found = this.#mergerFor(key)
    return found ? found.merger.full(found.key, base, operands) : { base, operands }
  }
}
