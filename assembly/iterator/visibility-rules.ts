// Which of a key's versions count, for scans, flushes and compactions. (Point reads apply the same rules in
// read/lookup.ts.) A compaction drops point tombstones in `keep`, and what range tombstones cover in `dropCovered`.
// `k@5` is a version with sequence 5.
//
// The simple case: the newest version decides, and the older ones are hidden.
//
//     Put b@9, Put a@5                          ->  Put b@9
//
// Snapshots cut the versions into stripes, and a version hides only those in its own stripe. A scan is a single
// stripe that ends at its own sequence.
//
//     Put c@9, Put b@8 | snapshot 7 | Put a@5   ->  Put c@9, Put a@5
//
// A Delete, or point tombstone, stays while anything older may exist: in a lower stripe or in a table outside the job.
//
//     Delete@9, Put a@5, nothing below          ->  nothing
//
// Operands pile up until a Put or a Delete of their stripe, or the sure end of the key's history, gives them a base.
// The host then does a full merge. Without a base it can only do a partial merge.
//
//     +2@9, +1@8, Put 4@5                       ->  Put 7@9
//     +2@9, +1@8 | snapshot 7 | Put 4@5         ->  +3@9, Put 4@5
//
// An expired entry is a Delete at its own sequence. So is a range tombstone, which the manifest keeps.
//
//     +1@9, range tombstone@7, Put 4@5          ->  Put 1@9

import {
  ADDRESSES,
  COMPACT,
  FULL_MERGE,
  KEYS_ONLY,
  LARGE_VALUE,
  OK,
  PARTIAL_MERGE_TO_OUTPUT,
  PARTIAL_MERGE_TO_STACK,
  PAUSED,
  STORED_ENTRY,
} from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { Buffer } from '../base/bytes'
import {
  ADDRESS,
  DELETE,
  Entry,
  EXTENDED,
  expiresAt,
  Key,
  MALFORMED,
  MERGE,
  PUT,
  payload,
  payloadLength,
  ValueKind,
} from '../base/entry'
import { setResult, setResultSpan } from '../base/result'
import { Fragment, findFragment } from '../read/read-state'
import { TableBuilder } from '../table/table-builder'
import { MergingIterator } from './merging-iterator'
import { OperandStack } from './operand-stack'
import { ScanOutput } from './scan-output'

const NO_SNAPSHOT: i64 = -1

/** It extends Key to hold the current key: the one whose versions are being processed. */
@unmanaged
export class VisibilityRules extends Key {
  keyCopy: Buffer = changetype<Buffer>(0)
  children: MergingIterator = changetype<MergingIterator>(0)
  flags: i32 = 0
  nowMs: f64 = 0
  /** Newer entries are not seen. */
  visibleSequence: i64 = 0
  tombstones: usize = 0
  /** The short path takes entries up to this sequence: those in the oldest stripe. -1 turns it off. */
  shortPathSequence: i64 = 0

  // For a scan.
  output: ScanOutput = changetype<ScanOutput>(0)
  /** Over every entry that the scan has passed. A transaction checks these for conflicts. */
  newestSequence: i64 = 0
  earliestExpiry: f64 = 0

  // For a compaction.
  builder: TableBuilder = changetype<TableBuilder>(0)
  /** f64, ascending. */
  snapshots: usize = 0
  snapshotCount: usize = 0
  /** Fragments where tables outside the job may hold older versions. */
  inUseRanges: usize = 0
  largeValueBytes: usize = 0
  /** Whether to store 0 as the sequence of a key's oldest version, which needs none. Zeros compress well. */
  zeroesSequences: bool = false

  // For the current key.
  /** The fragment of range tombstones that holds the key, or 0. */
  fragment: usize = 0
  /** Of the version that was processed last. */
  lastSequence: i64 = 0
  /** The stripe holds the sequences above this one. */
  stripeFloor: i64 = 0
  /** Entries of the stripe with a lower sequence are covered by a range tombstone. */
  tombstoneSequence: i64 = 0
  /** The rest of the stripe is hidden. */
  settled: bool = false
  /** The top entry has been dealt with. If not, it is processed again once the host has answered. */
  consumed: bool = false
  stack: OperandStack = changetype<OperandStack>(0)
  /** In reverse: DELETE, PUT or ADDRESS, with its payload in `base`. */
  baseKind: i32 = 0
  base: Buffer = changetype<Buffer>(0)

  @inline
  beginKey(entry: Entry): void {
    this.keyCopy.assign(entry.key, entry.keyLength)
    this.high = entry.high
    this.low = entry.low
    this.key = this.keyCopy.start
    this.keyLength = entry.keyLength
    this.fragment = this.tombstones ? findFragment(this.tombstones, this) : 0
    this.stripeFloor = i64.MAX_VALUE
    this.settled = false
    this.baseKind = DELETE
  }

  /** Leaves the state as `processEntry` would have, for the last key that the short path has passed on. */
  settleAfterShortPath(): void {
    this.keyCopy.assign(this.key, this.keyLength)
    this.key = this.keyCopy.start
    this.fragment = 0
    this.tombstoneSequence = 0
    this.stripeFloor = NO_SNAPSHOT
    this.settled = true
    this.baseKind = DELETE
  }

  @inline
  enterStripe(sequence: i64): void {
    let first: usize = 0
    let last = this.snapshotCount
    while (first < last) {
      const middle = (first + last) >> 1
      if (this.snapshot(middle) < sequence) first = middle + 1
      else last = middle
    }
    this.stripeFloor = first ? this.snapshot(first - 1) : NO_SNAPSHOT
    const ceiling = first < this.snapshotCount ? this.snapshot(first) : this.visibleSequence
    this.tombstoneSequence = this.fragment ? changetype<Fragment>(this.fragment).tombstoneSequence(ceiling) : 0
    this.settled = false
  }

  snapshot(index: usize): i64 {
    return <i64>load<f64>(this.snapshots + (index << 3))
  }

  /** No table outside the job holds an older version of the key. */
  @inline
  isBottommost(key: Key = this): bool {
    return !this.inUseRanges || !findFragment(this.inUseRanges, key)
  }

  /** Processes the next version of the key. */
  @inline
  processEntry(entry: Entry): i32 {
    const sequence = <i64>(entry.trailer >> 8)
    this.consumed = true
    if (sequence > this.visibleSequence) return OK
    this.newestSequence = max(this.newestSequence, sequence)
    if (sequence <= this.stripeFloor) {
      if (this.stack.count) return this.processAgain(this.partialMerge())
      this.enterStripe(sequence)
    }
    if (sequence < this.tombstoneSequence) return this.dropCovered()
    if (this.settled) return OK

    let kind = ValueKind.read(entry.trailer, entry.value, entry.valueLength)
    if (kind === MALFORMED) return this.children.corrupt()
    if (expiresAt <= this.nowMs) kind = DELETE
    else if (expiresAt < this.earliestExpiry) this.earliestExpiry = expiresAt
    if (kind === MERGE && !(this.flags & KEYS_ONLY)) return this.pushOperand(sequence)
    if (this.children.inversion) return this.replaceBase(kind)

    this.settled = true
    if (this.stack.count) return this.processAgain(this.fullMerge(kind, payload, payloadLength))
    return this.flags & COMPACT ? this.keep(entry, kind) : this.deliver(kind, payload, payloadLength)
  }

  /** The entry that ended a stack is processed again: hidden if the full merge worked, kept as the base if not. */
  processAgain(status: i32): i32 {
    this.consumed = false
    return status
  }

  /** Leaves out an entry that a range tombstone covers. Operands above it get an empty base. */
  dropCovered(): i32 {
    if (this.stack.count) return this.processAgain(this.fullMerge(DELETE, 0, 0))
    if (!(this.flags & COMPACT)) this.children.skipFragment(changetype<Fragment>(this.fragment), this.tombstoneSequence)
    return OK
  }

  pushOperand(sequence: i64): i32 {
    const stack = this.stack
    stack.expiresAt = expiresAt
    stack.push(<f64>sequence, payload, payloadLength)
    if (!stack.isLong) return OK
    stack.mergedCount = stack.count
    return this.ask(PARTIAL_MERGE_TO_STACK, 0, 0, 0)
  }

  /** In reverse the versions come oldest first, so a Put or a Delete hides what has been gathered. */
  replaceBase(kind: i32): i32 {
    this.stack.clear()
    this.baseKind = kind
    this.base.assign(payload, this.flags & KEYS_ONLY ? 0 : payloadLength)
    return OK
  }

  /** There are no more versions of the key. */
  @inline
  endKey(): i32 {
    if (this.stack.count) {
      return this.isBottommost()
        ? this.fullMerge(this.baseKind, this.base.start, this.base.length)
        : this.partialMerge()
    }
    return this.baseKind === DELETE ? OK : this.deliver(this.baseKind, this.base.start, this.base.length)
  }

  /** Adds the current key to a scan's batch, unless it is deleted. */
  deliver(kind: i32, value: usize, length: usize): i32 {
    if (kind === DELETE) return OK
    const keysOnly = (this.flags & KEYS_ONLY) !== 0
    if (kind === ADDRESS && !keysOnly) return this.fullMerge(kind, value, length)
    this.output.add(this, value, keysOnly ? 0 : length)
    return this.output.isFull ? PAUSED : OK
  }

  /** Gives a compaction's output the version that decides its stripe. */
  @inline
  keep(entry: Entry, kind: i32): i32 {
    const sequence = entry.trailer >> 8
    if (kind === DELETE) {
      // The tombstone is dropped once no snapshot and no deeper table can hold a version for it to hide.
      if (this.stripeFloor !== NO_SNAPSHOT || !this.isBottommost()) this.write(sequence, DELETE, 0, 0)
    } else if (kind === PUT && payloadLength >= this.largeValueBytes) {
      this.stack.expiresAt = expiresAt
      setResult(Slot.SEQUENCE, sequence)
      return this.ask(LARGE_VALUE, payload, payloadLength, 0)
    } else {
      this.write(sequence, <u8>entry.trailer, entry.value, entry.valueLength)
    }
    return OK
  }

  @inline
  write(sequence: u64, type: u32, value: usize, length: usize): void {
    const isValue = type === PUT || (type === EXTENDED && load<u8>(value) !== 3)
    // A range tombstone over this key would hide a version with sequence 0.
    const zeroed = this.zeroesSequences && isValue && this.stripeFloor === NO_SNAPSHOT && !this.fragment
    const trailer = ((zeroed && this.isBottommost() ? 0 : sequence) << 8) | type
    this.builder.add(this.key, this.keyLength, trailer, sequence, value, length)
  }

  /** Asks the host to apply the stack, which may be empty, to its base. A scan keeps a place for the result. */
  fullMerge(kind: i32, base: usize, length: usize): i32 {
    this.settled = true
    setResult(Slot.COUNT, this.output.ends.length >> 3)
    if (!(this.flags & COMPACT)) this.output.add(this, 0, 0)
    this.ask(FULL_MERGE, kind === DELETE ? 0 : base, length, <i32>(kind === ADDRESS))
    this.stack.clear()
    return FULL_MERGE
  }

  partialMerge(): i32 {
    this.ask(PARTIAL_MERGE_TO_OUTPUT, 0, 0, 0)
    this.stack.clear()
    return PARTIAL_MERGE_TO_OUTPUT
  }

  /** For STORED: gives the host the entry as it is stored, hidden or not. */
  expose(entry: Entry): i32 {
    this.consumed = true
    const kind = ValueKind.read(entry.trailer, entry.value, entry.valueLength)
    if (kind === MALFORMED) return this.children.corrupt()
    if (this.flags & ADDRESSES && kind !== ADDRESS) return OK
    setResult(Slot.SEQUENCE, entry.trailer >> 8)
    return this.ask(STORED_ENTRY, entry.value, entry.valueLength, <u8>entry.trailer)
  }

  ask(status: i32, value: usize, length: usize, kind: i32): i32 {
    const stack = this.stack
    setResultSpan(Slot.KEY, this.key, this.keyLength)
    setResultSpan(Slot.BYTES, value, length)
    setResult(Slot.KIND, kind)
    setResult(Slot.EXPIRY, stack.expiresAt)
    setResultSpan(Slot.OPERAND_RECORDS, stack.records.start, stack.records.length)
    setResultSpan(Slot.OPERAND_BYTES, stack.bytes.start, stack.bytes.length)
    return status
  }
}
