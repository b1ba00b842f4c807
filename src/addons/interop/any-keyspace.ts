import type { Cursor, Range } from '../../api/types.ts'

/** A database or one of its keyspaces, whatever its encodings: imports and exports carry encoded bytes. */
export interface AnyKeyspace<K = unknown> {
  keys(range?: Range<K>): Cursor<K, K>
  /** A transaction lacks this, and cannot be imported into. */
  watch: unknown
}
