// What an iterator shares with its children: its direction, its bounds and how it treats the cache.
import { REVERSE } from '../../src/kernel/constants'
import { Key } from '../base/entry'

/** Followed by the start and the end, as Keys. The end is exclusive. */
@unmanaged
export class IteratorOptions {
  /** A child may leave out newer entries. */
  visibleSequence: i64 = 0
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

  /** The bound that the iterator moves away from. */
  get origin(): Key {
    return this.reverse ? this.end : this.start
  }

  /** Whether `key` lies beyond the bound that the iterator moves towards. */
  @inline
  isPast(key: Key): bool {
    return this.reverse ? key.compare(this.start) < 0 : key.compare(this.end) >= 0
  }
}
