// Yields the entries of several child iterators in order, by a tree of losers. Each inner node keeps the child that
// lost the comparison there, so replacing the winner takes one comparison for each level.

import { CORRUPT, DONE, MEMTABLE, OK, RUN } from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { Buffer, Bytes } from '../base/bytes'
import { Key } from '../base/entry'
import { allocateZeroed, release } from '../base/heap'
import { setResult } from '../base/result'
import { Memtable } from '../memtable/memtable'
import { Fragment, ReadState } from '../read/read-state'
import { ChildIterator } from './child-iterator'
import { seekMemtable, stepMemtable } from './memtable-iterator'
import { IteratorOptions } from './options'
import { aimRun, aimRunPastTombstone, leaveBlock, leaveTable, resumeRun, resumeStream } from './run-iterator'

const CHILD_BYTES: usize = (offsetof<ChildIterator>() + offsetof<Key>() + 15) & ~15

function precedesOnTie(a: ChildIterator, b: ChildIterator): bool {
  if (a.ended || b.ended) return !a.ended
  let order = Bytes.compare(a.key, a.keyLength, b.key, b.keyLength)
  if (order === 0) order = a.trailer === b.trailer ? a.position - b.position : a.trailer > b.trailer ? -1 : 1
  return a.options.reverse ? order > 0 : order < 0
}

/** Followed by the children and then the tree. */
@unmanaged
export class MergingIterator {
  options: IteratorOptions = changetype<IteratorOptions>(0)
  count: i32 = 0
  /** The child with the next entry. After a request to the host, the child that made it. */
  top: ChildIterator = changetype<ChildIterator>(0)
  /** How many children have found their first entry since the last seek. */
  startedCount: i32 = 0
  /** `top` stands on no entry yet: its move must be resumed. */
  waiting: bool = false
  /** All ones in reverse, else zero. Abbreviated keys are XORed with it, so that the smallest rank always wins. */
  inversion: u64 = 0

  /** The read state has at least one input. */
  static create(state: ReadState, options: IteratorOptions): MergingIterator {
    const children = changetype<MergingIterator>(
      allocateZeroed(offsetof<MergingIterator>() + <usize>state.inputCount * (CHILD_BYTES + 4)),
    )
    children.options = options
    children.count = state.inputCount
    children.inversion = options.reverse ? u64.MAX_VALUE : 0
    for (let position = 0; position < children.count; position++) {
      const child = children.childAt(position)
      child.position = position
      child.input = state.input(position)
      child.options = options
      if (child.input.kind === MEMTABLE) continue
      child.keyBuffer = Buffer.create()
      child.unpacked = Buffer.create()
      child.window = Buffer.create()
    }
    return children
  }

  free(): void {
    for (let position = 0; position < this.count; position++) {
      const child = this.childAt(position)
      if (child.input.kind === MEMTABLE) continue
      leaveTable(child)
      child.keyBuffer.free()
      child.unpacked.free()
      child.window.free()
    }
    release(changetype<usize>(this))
  }

  @inline
  childAt(position: i32): ChildIterator {
    return changetype<ChildIterator>(
      changetype<usize>(this) + offsetof<MergingIterator>() + <usize>position * CHILD_BYTES,
    )
  }

  @inline
  nodeAt(node: i32): usize {
    return changetype<usize>(this.childAt(this.count)) + ((<usize>node) << 2)
  }

  @inline
  static precedes(a: ChildIterator, b: ChildIterator): bool {
    const sameHigh = a.rankHigh === b.rankHigh
    const aRank = select(a.rankLow, a.rankHigh, sameHigh)
    const bRank = select(b.rankLow, b.rankHigh, sameHigh)
    return aRank === bRank ? precedesOnTie(a, b) : aRank < bRank
  }

  /** Starts over from the bounds in `options`. */
  rewind(): void {
    this.startedCount = 0
    this.waiting = false
  }

  /** Does what `advance` does, and faster where `child`, which is `top`, moves forwards within a block. */
  @inline
  advanceForwards(child: ChildIterator, isScan: bool): i32 {
    // A memtable's iterator has no block, so this step fails for it too. A step that fails changes nothing.
    if (child.stepInline() !== OK) return this.advance(isScan)
    child.rankHigh = child.high
    child.rankLow = child.low
    // The last level holds most of the keys that a scan passes, so there the same child usually wins again.
    if (!isScan || !this.stillWins(child)) this.replay(child)
    return OK
  }

  /** Brings `top` to the next entry: the first after a rewind, else the one after its own. */
  advance(leaveKey: bool): i32 {
    if (this.startedCount < this.count) return this.start()
    const child = this.top
    let status: i32
    if (this.waiting) {
      status = resume(child)
    } else if (child.input.kind === MEMTABLE) {
      status = stepMemtable(child, leaveKey)
    } else {
      status = this.inversion ? child.stepBack() : child.step()
      if (status === DONE) {
        if (child.input.kind === RUN) leaveBlock(child)
        status = resume(child)
      }
    }
    status = this.rank(child, status)
    if (status === OK) this.replay(child)
    return status
  }

  /** Updates a child's rank after a move that returned `status`. Returns OK unless the host is needed. */
  @inline
  rank(child: ChildIterator, status: i32): i32 {
    this.waiting = status > DONE
    if (status > DONE) return status === CORRUPT ? this.corrupt() : status
    child.ended = status === DONE
    child.rankHigh = select(u64.MAX_VALUE, child.high ^ this.inversion, status)
    child.rankLow = select(u64.MAX_VALUE, child.low ^ this.inversion, status)
    return OK
  }

  /** Whether the abbreviated keys alone show that `winner` beats every child on its way to the root. */
  @inline
  stillWins(winner: ChildIterator): bool {
    for (let node = (this.count + winner.position) >> 1; node > 0; node >>= 1) {
      const rival = load<ChildIterator>(this.nodeAt(node))
      if (rival.rankHigh === winner.rankHigh ? rival.rankLow <= winner.rankLow : rival.rankHigh < winner.rankHigh)
        return false
    }
    return true
  }

  /** Finds the new `top` after the old one has moved. */
  @inline
  replay(winner: ChildIterator): void {
    const tree = this.nodeAt(0)
    let high = winner.rankHigh
    let low = winner.rankLow
    // No branch depends on who wins, since that cannot be predicted.
    for (let node = <usize>(this.count + winner.position) >> 1; node > 0; node >>= 1) {
      const rival = load<ChildIterator>(tree + (node << 2))
      const rivalHigh = rival.rankHigh
      const rivalLow = rival.rankLow
      let rivalWins = select(<i32>(rivalLow < low), <i32>(rivalHigh < high), rivalHigh === high)
      if (((rivalHigh ^ high) | (rivalLow ^ low)) === 0) rivalWins = <i32>precedesOnTie(rival, winner)
      store<usize>(tree + (node << 2), select(changetype<usize>(winner), changetype<usize>(rival), rivalWins))
      winner = changetype<ChildIterator>(select(changetype<usize>(rival), changetype<usize>(winner), rivalWins))
      high = select(rivalHigh, high, rivalWins)
      low = select(rivalLow, low, rivalWins)
    }
    this.top = winner
  }

  start(): i32 {
    for (; this.startedCount < this.count; this.startedCount++) {
      const child = this.childAt(this.startedCount)
      this.top = child
      if (!this.waiting) {
        child.target.setKey(this.options.origin.key, this.options.origin.keyLength)
        if (child.input.kind === RUN) aimRun(child)
      }
      const status = this.rank(child, resume(child))
      if (status !== OK) return status
    }
    this.top = this.play(1)
    return OK
  }

  /** Fills the tree below `node` and returns the winner there. */
  play(node: i32): ChildIterator {
    if (node >= this.count) return this.childAt(node - this.count)
    const left = this.play(node * 2)
    const right = this.play(node * 2 + 1)
    const leftWins = MergingIterator.precedes(left, right)
    store<ChildIterator>(this.nodeAt(node), leftWins ? right : left)
    return leftWins ? left : right
  }

  /** If top's memtable or table is wholly older than the range tombstone, the next `advance` skips the fragment. */
  skipFragment(fragment: Fragment, tombstoneSequence: u64): void {
    const child = this.top
    const input = child.input
    const inMemory = input.kind === MEMTABLE
    const newest = inMemory
      ? changetype<Memtable>(input.address).maxSequence
      : input.table(child.tablePosition).maxSequence
    if (newest >= tombstoneSequence) return
    if (this.options.reverse) child.target.setKey(fragment.start, fragment.startLength)
    else child.target.setKey(fragment.end, fragment.endLength)
    if (!inMemory) aimRunPastTombstone(child, tombstoneSequence)
    this.waiting = true
  }

  /** Returns CORRUPT, naming the table that `top` stands in. */
  corrupt(): i32 {
    const input = this.top.input
    setResult(Slot.TABLE, input.kind === RUN ? changetype<usize>(input.table(this.top.tablePosition)) : 0)
    setResult(Slot.INPUT, this.top.position)
    return CORRUPT
  }
}

function resume(child: ChildIterator): i32 {
  const kind = child.input.kind
  return kind === MEMTABLE ? seekMemtable(child) : kind === RUN ? resumeRun(child) : resumeStream(child)
}
