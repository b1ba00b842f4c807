// The rules for versions: which of a key's entries count. One set serves scans, flushes and compactions.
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
// A Delete must stay while anything older may exist, in a lower stripe or in a table outside the merge.
//
//     Delete@9, Put a@5, nothing below          ->  nothing
//
// Operands pile up until a Put or a Delete of their stripe, or the sure end of the key's history, gives them a base.
// The host then folds them. Without a base it can only combine them.
//
//     +2@9, +1@8, Put 4@5                       ->  Put 7@9
//     +2@9, +1@8 | snapshot 7 | Put 4@5         ->  +3@9, Put 4@5
//
// An expired entry is a Delete at its own sequence. So is a range delete, which the manifest keeps.
//
//     +1@9, range delete@7, Put 4@5             ->  Put 1@9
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
  Meaning,
  PUT,
  payload,
  payloadLength,
} from '../base/entry'
import { COMBINE, FOLD, LARGE_VALUE, OK, PAUSED, report, SHORTEN, STORED_ENTRY } from '../base/result'
import { Fragment, findFragment } from '../read/read-state'
import { TableBuilder } from '../table/table-builder'
import { MergingIterator } from './merging-iterator'
import { OperandStack } from './operand-stack'
import { ADDRESSES, COMPACT, KEYS_ONLY } from './options'
import { ScanOutput } from './scan-output'

const NO_SNAPSHOT: i64 = -1

/** As a Key, it is the key whose versions are being weighed. */
@unmanaged
export class VisibilityRules extends Key {
  keyCopy: Buffer = changetype<Buffer>(0)
  children: MergingIterator = changetype<MergingIterator>(0)
  flags: i32 = 0
  nowMs: f64 = 0
  /** Newer entries are not seen. */
  visibleSequence: i64 = 0
  clears: usize = 0

  // For a scan.
  output: ScanOutput = changetype<ScanOutput>(0)
  /** Of all that the scan has met: a transaction checks these for conflicts. */
  newestSequence: i64 = 0
  earliestExpiry: f64 = 0

  // For a compaction.
  builder: TableBuilder = changetype<TableBuilder>(0)
  /** f64, ascending. */
  snapshots: usize = 0
  snapshotCount: usize = 0
  /** Fragments where tables outside the merge may hold older versions. */
  inUseRanges: usize = 0
  largeValueBytes: usize = 0
  /** A key's last version needs no sequence, and zeros compress well. */
  zeroesSequences: bool = false

  // For the current key.
  fragment: usize = 0
  /** The stripe holds the sequences above this one. */
  stripeFloor: i64 = 0
  /** Entries of the stripe with a lower sequence lie under a range delete. */
  clearedAt: i64 = 0
  /** The rest of the stripe is hidden. */
  settled: bool = false
  /** The merger's top entry has been dealt with. Until then, it is offered again after the host has had its turn. */
  consumed: bool = false
  stack: OperandStack = changetype<OperandStack>(0)
  /** In reverse: DELETE, PUT or ADDRESS, with its payload in `base`. */
  baseMeaning: i32 = 0
  base: Buffer = changetype<Buffer>(0)

  @inline
  beginKey(entry: Entry): void {
    this.keyCopy.assign(entry.key, entry.keyLength)
    this.high = entry.high
    this.low = entry.low
    this.key = this.keyCopy.start
    this.keyLength = entry.keyLength
    this.fragment = this.clears ? findFragment(this.clears, this) : 0
    this.stripeFloor = i64.MAX_VALUE
    this.settled = false
    this.baseMeaning = DELETE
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
    this.clearedAt = this.fragment ? changetype<Fragment>(this.fragment).clearedAt(ceiling) : 0
    this.settled = false
  }

  snapshot(index: usize): i64 {
    return <i64>load<f64>(this.snapshots + (index << 3))
  }

  /** No table outside the merge holds an older version of the key. */
  isBottommost(): bool {
    return !this.inUseRanges || !findFragment(this.inUseRanges, this)
  }

  /** Weighs the next version of the key. */
  @inline
  processEntry(entry: Entry): i32 {
    const sequence = <i64>(entry.trailer >> 8)
    this.consumed = true
    if (sequence > this.visibleSequence) return OK
    this.newestSequence = max(this.newestSequence, sequence)
    if (sequence <= this.stripeFloor) {
      if (this.stack.count) return this.offerAgain(this.combine())
      this.enterStripe(sequence)
    }
    if (sequence < this.clearedAt) return this.passCleared()
    if (this.settled) return OK

    let meaning = Meaning.read(entry.trailer, entry.value, entry.valueLength)
    if (meaning === MALFORMED) return this.children.corrupt()
    if (expiresAt <= this.nowMs) meaning = DELETE
    else if (expiresAt < this.earliestExpiry) this.earliestExpiry = expiresAt
    if (meaning === MERGE && !(this.flags & KEYS_ONLY)) return this.pushOperand(sequence)
    if (this.children.inversion) return this.replaceBase(meaning)

    this.settled = true
    if (this.stack.count) return this.offerAgain(this.fold(meaning, payload, payloadLength))
    return this.flags & COMPACT ? this.keep(entry, meaning) : this.deliver(meaning, payload, payloadLength)
  }

  /** The entry that ended a stack is weighed again: hidden if the fold worked, kept as the base if it did not. */
  offerAgain(status: i32): i32 {
    this.consumed = false
    return status
  }

  passCleared(): i32 {
    if (this.stack.count) return this.offerAgain(this.fold(DELETE, 0, 0))
    if (!(this.flags & COMPACT)) this.children.leap(changetype<Fragment>(this.fragment), this.clearedAt)
    return OK
  }

  pushOperand(sequence: i64): i32 {
    const stack = this.stack
    stack.expiresAt = expiresAt
    stack.push(<f64>sequence, payload, payloadLength)
    if (!stack.isLong) return OK
    stack.shortenedCount = stack.count
    return this.ask(SHORTEN, 0, 0, 0)
  }

  /** In reverse the versions come oldest first, so a Put or a Delete hides what has been gathered. */
  replaceBase(meaning: i32): i32 {
    this.stack.clear()
    this.baseMeaning = meaning
    this.base.assign(payload, this.flags & KEYS_ONLY ? 0 : payloadLength)
    return OK
  }

  /** There are no more versions of the key. */
  @inline
  endKey(): i32 {
    if (this.stack.count) {
      return this.isBottommost() ? this.fold(this.baseMeaning, this.base.start, this.base.length) : this.combine()
    }
    return this.baseMeaning === DELETE ? OK : this.deliver(this.baseMeaning, this.base.start, this.base.length)
  }

  /** Gives a scan its entry. */
  deliver(meaning: i32, value: usize, length: usize): i32 {
    if (meaning === DELETE) return OK
    const keysOnly = (this.flags & KEYS_ONLY) !== 0
    if (meaning === ADDRESS && !keysOnly) return this.fold(meaning, value, length)
    this.output.add(this, value, keysOnly ? 0 : length)
    return this.output.isFull ? PAUSED : OK
  }

  /** Gives a compaction's output the version that decides its stripe. */
  @inline
  keep(entry: Entry, meaning: i32): i32 {
    const sequence = entry.trailer >> 8
    if (meaning === DELETE) {
      if (this.stripeFloor !== NO_SNAPSHOT || !this.isBottommost()) this.write(sequence, DELETE, 0, 0)
    } else if (meaning === PUT && payloadLength >= this.largeValueBytes) {
      this.stack.expiresAt = expiresAt
      report(6, sequence)
      return this.ask(LARGE_VALUE, payload, payloadLength, 0)
    } else {
      this.write(sequence, <u8>entry.trailer, entry.value, entry.valueLength)
    }
    return OK
  }

  @inline
  write(sequence: u64, type: u32, value: usize, length: usize): void {
    const isValue = type === PUT || (type === EXTENDED && load<u8>(value) !== 3)
    // Under a range delete, zero would be hidden.
    const zeroed = this.zeroesSequences && isValue && this.stripeFloor === NO_SNAPSHOT && !this.fragment
    const trailer = ((zeroed && this.isBottommost() ? 0 : sequence) << 8) | type
    this.builder.add(this.key, this.keyLength, trailer, sequence, value, length)
  }

  /** Hands the host the stack, which may be empty, and its base. A scan keeps a place for the result. */
  fold(meaning: i32, base: usize, length: usize): i32 {
    this.settled = true
    report(11, this.output.ends.length >> 3)
    if (!(this.flags & COMPACT)) this.output.add(this, 0, 0)
    this.ask(FOLD, meaning === DELETE ? 0 : base, length, <i32>(meaning === ADDRESS))
    this.stack.clear()
    return FOLD
  }

  combine(): i32 {
    this.ask(COMBINE, 0, 0, 0)
    this.stack.clear()
    return COMBINE
  }

  /** Applies no rule at all. */
  expose(entry: Entry): i32 {
    this.consumed = true
    const meaning = Meaning.read(entry.trailer, entry.value, entry.valueLength)
    if (meaning === MALFORMED) return this.children.corrupt()
    if (this.flags & ADDRESSES && meaning !== ADDRESS) return OK
    report(6, entry.trailer >> 8)
    return this.ask(STORED_ENTRY, entry.value, entry.valueLength, <u8>entry.trailer)
  }

  ask(status: i32, value: usize, length: usize, kind: i32): i32 {
    const stack = this.stack
    report(0, this.key)
    report(1, this.keyLength)
    report(2, value)
    report(3, length)
    report(4, kind)
    report(5, stack.expiresAt)
    report(7, stack.records.start)
    report(8, stack.count)
    report(9, stack.bytes.start)
    report(10, stack.bytes.length)
    return status
  }
}
