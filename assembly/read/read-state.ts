// What a read or a job looks at, laid out by the host (src/kernel/read-state.ts). Everything is listed newest first.
//
//   read state = u32 input count, u32 address of the tombstones, SortedRun*
//   run        = Table address*, in key order and disjoint
//   tombstones = u32 count, Fragment*
//
// Range tombstones may overlap, so the host cuts them into disjoint fragments, in key order.
import { compareBytes } from '../base/bytes'
import { Key } from '../base/entry'
import { Table } from '../table/table'

@unmanaged
export class SortedRun {
  kind: i32 = 0
  address: usize = 0
  tableCount: i32 = 0

  @inline
  table(position: i32): Table {
    return load<Table>(this.address + ((<usize>position) << 2))
  }

  /** The first table whose largest key is at or after `key`; `tableCount` where there is none. */
  findTable(key: Key): i32 {
    let first = 0
    // Arithmetic, since a branch could not be predicted.
    for (let left = this.tableCount + 1; left > 1; left -= left >> 1) {
      first += (left >> 1) & (0 - <i32>(key.compare(this.table(first + (left >> 1) - 1).largest) > 0))
    }
    return first
  }
}

/** Keys from `start` up to `end`, with the sequences (f64, descending) of the range tombstones that cover them. */
@unmanaged
export class Fragment {
  start: usize = 0
  startLength: usize = 0
  end: usize = 0
  endLength: usize = 0
  sequences: usize = 0
  sequenceCount: usize = 0

  /** The sequence of the newest range tombstone that a reader at `sequence` sees, or 0. */
  tombstoneSequence(sequence: i64): i64 {
    for (let i: usize = 0; i < this.sequenceCount; i++) {
      const candidate = <i64>load<f64>(this.sequences + (i << 3))
      if (candidate <= sequence) return candidate
    }
    return 0
  }
}

/** The address of the fragment that holds `key`, or 0. */
export function findFragment(fragments: usize, key: Key): usize {
  let first: usize = 0
  let last = load<usize>(fragments)
  while (first < last) {
    const middle = (first + last) >> 1
    const fragment = changetype<Fragment>(fragments + 4 + middle * offsetof<Fragment>())
    if (compareBytes(key.key, key.keyLength, fragment.end, fragment.endLength) >= 0) first = middle + 1
    else if (compareBytes(key.key, key.keyLength, fragment.start, fragment.startLength) < 0) last = middle
    else return changetype<usize>(fragment)
  }
  return 0
}

@unmanaged
export class ReadState {
  inputCount: i32 = 0
  /** 0 where there are none. */
  tombstones: usize = 0

  @inline
  input(position: i32): SortedRun {
    return changetype<SortedRun>(
      changetype<usize>(this) + offsetof<ReadState>() + <usize>position * offsetof<SortedRun>(),
    )
  }
}
