import { ByteReader } from '../../base/byte-reader.ts'
import { concatBytes } from '../../base/bytes.ts'
import { fromPortable } from '../../base/errors.ts'
import type { ScanBatch } from '../../engine/contract/store.ts'
import { indexKeyEnd, readIndexKey } from '../indexes/index-key.ts'

/** An entry of an index. Its position is `key` and then `primaryKey`. */
export interface IndexEntry {
  /** The index's prefix and the index key. For a claim, this is all of its stored key. */
  key: Uint8Array
  primaryKey: Uint8Array
}

export const positionOf = ({ key, primaryKey }: IndexEntry): Uint8Array => concatBytes([key, primaryKey])

/** Views of a batch that was scanned from an index whose prefix has this length. */
export function indexEntriesOf({ count, keys, values, ends, overrides }: ScanBatch, prefixBytes: number): IndexEntry[] {
  const entries: IndexEntry[] = []
  for (let i = 0, start = 0; i < count; start = ends[2 * i++]) {
    const keyEnd = indexKeyEnd(keys, start + prefixBytes)
    const isClaim = keyEnd >= ends[2 * i]
    const primaryKey = isClaim
      ? (overrides?.get(i) ?? values.subarray(i && ends[2 * i - 1], ends[2 * i + 1]))
      : keys.subarray(keyEnd, ends[2 * i])
    if ('code' in primaryKey) throw fromPortable(primaryKey)
    entries.push({ key: keys.subarray(start, keyEnd), primaryKey: primaryKey as Uint8Array })
  }
  return entries
}

/** In a unique index: the stored key of the claim that may lie at or after `position`, though it sorts before it. */
export function claimAt(position: Uint8Array, prefixBytes: number): Uint8Array | undefined {
  const reader = new ByteReader(position, prefixBytes)
  const holdsNull = [readIndexKey(reader)].flat(Infinity as 1).includes(null)
  return holdsNull ? undefined : position.subarray(0, reader.at)
}
