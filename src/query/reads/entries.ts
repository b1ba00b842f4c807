import { entriesOf } from '../../api/codec/batch-decoder.ts'
import { compareBytes } from '../../base/bytes.ts'
import { fromPortable } from '../../base/errors.ts'
import type { ScanBatch } from '../../engine/contract/store.ts'
import { indexKeyEnd } from '../indexes/index-key.ts'

export interface IndexEntry {
  /** Its stored key. */
  position: Uint8Array
  primaryKey: Uint8Array
}

/** Two entries have one position only in a transaction that has yet to mend a unique key. */
export function compareEntries(a: IndexEntry, b: IndexEntry): number {
  return compareBytes(a.position, b.position) || compareBytes(a.primaryKey, b.primaryKey)
}

/** Views of a batch that was scanned from an index whose prefix has this length. */
export function indexEntriesOf(batch: ScanBatch, prefixBytes: number): IndexEntry[] {
  return entriesOf(batch).map(({ key, value }) => {
    if ('code' in value) throw fromPortable(value)
    const end = indexKeyEnd(key, prefixBytes)
    return { position: key, primaryKey: end < key.length ? key.subarray(end) : (value as Uint8Array) }
  })
}
