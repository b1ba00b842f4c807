// What all the inputs of one merge share: its direction, its bounds and how it treats the cache.
import { Key } from '../base/entry'

// The flags of a merge. src/kernel/db-iterator.ts holds the same values.
export const REVERSE = 1
/** A scan that leaves values empty. */
export const KEYS_ONLY = 2
/** The bounds hold a single key, so filters apply. */
export const ONE_KEY = 4
/** Writes tables for every reader, instead of answering one. */
export const COMPACT = 8
/** Hands over every stored entry, hidden or not. */
export const STORED = 16
/** With STORED: only the entries that hold a value-log address. */
export const ADDRESSES = 32
/** Blocks pass through a buffer of the input's own. */
export const BYPASS_CACHE = 64
/** Once its reads have grown to their full size, a scan is a long one, and adds no more blocks to the cache. */
export const SPARE_CACHE = 128

/** Followed by the start and the end, as Keys. The end is exclusive. */
@unmanaged
export class IteratorOptions {
  flags: i32 = 0
  minReadBytes: usize = 0
  maxReadBytes: usize = 0
  keyBytes: usize = 0

  @inline
  get reverse(): bool {
    return (this.flags & REVERSE) !== 0
  }

  @inline
  get start(): Key {
    return changetype<Key>(changetype<usize>(this) + offsetof<IteratorOptions>())
  }

  @inline
  get end(): Key {
    return changetype<Key>(changetype<usize>(this.start) + offsetof<Key>())
  }

  /** The bound that the merge moves away from. */
  get origin(): Key {
    return this.reverse ? this.end : this.start
  }

  /** Whether `key` lies beyond the bound that the merge moves towards. */
  @inline
  isPast(key: Key): bool {
    return this.reverse ? key.compare(this.start) < 0 : key.compare(this.end) >= 0
  }
}
