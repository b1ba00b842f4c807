// An iterator over one sorted run, standing on its current entry. Forwards, a key's versions come newest first; in
// reverse, oldest first. A move answers OK, DONE, CORRUPT, or what it needs from the host, and can then be resumed.

import { Buffer } from '../base/bytes'
import { Key } from '../base/entry'
import { SortedRun } from '../read/read-state'
import { BlockIterator } from '../table/block-iterator'
import { IteratorOptions } from './options'

/** Followed by `target`. */
@unmanaged
export class ChildIterator extends BlockIterator {
  /** What the merging iterator compares: the abbreviated key, inverted in reverse; all ones once the run has ended. */
  rankHigh: u64 = 0
  rankLow: u64 = 0
  ended: bool = false
  position: i32 = 0
  input: SortedRun = changetype<SortedRun>(0)
  options: IteratorOptions = changetype<IteratorOptions>(0)

  // In a memtable.
  leaf: usize = 0
  slot: usize = 0
  version: usize = 0
  changeCount: u32 = 0

  // In a run of tables.
  tablePosition: i32 = 0
  /** Meaningful while `pinnedIndex` is set. */
  blockNumber: i32 = 0
  /** The next block that is opened is searched for `target`, not entered at its edge. */
  seeking: bool = false
  pinnedIndex: usize = 0
  pinnedBlock: usize = 0
  unpacked: Buffer = changetype<Buffer>(0)
  readBytes: usize = 0

  /** Stored bytes from the host: of table `windowTable` from `windowOffset` on, or a stream's next blocks. */
  window: Buffer = changetype<Buffer>(0)
  windowTable: usize = 0
  windowOffset: usize = 0

  /** A seek ends at the first key at or after this one, or in reverse at the last key before it. */
  @inline
  get target(): Key {
    return changetype<Key>(changetype<usize>(this) + offsetof<ChildIterator>())
  }
}
