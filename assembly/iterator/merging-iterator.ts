// The k-way merge: a tree of losers over the sources. Each inner node keeps the source that lost there, so replacing
// the winner takes one comparison for each level.
import { Buffer, compareBytes } from '../base/bytes'
import { Key } from '../base/entry'
import { allocateZeroed, release } from '../base/heap'
import { CORRUPT, DONE, OK, report } from '../base/result'
import { Memtable } from '../memtable/memtable'
import { Fragment, MEMTABLE, ReadState, RUN } from '../read/read-state'
import { ChildIterator } from './child-iterator'
import { seekMemtable, stepMemtable } from './memtable-iterator'
import { IteratorOptions } from './options'
import { aimRun, aimRunPastCleared, leaveBlock, leaveTable, resumeRun, resumeStream } from './run-iterator'

const SOURCE_BYTES: usize = (offsetof<ChildIterator>() + offsetof<Key>() + 15) & ~15

function precedesOnTie(a: ChildIterator, b: ChildIterator): bool {
  if (a.ended || b.ended) return !a.ended
  let order = compareBytes(a.key, a.keyLength, b.key, b.keyLength)
  if (order === 0) order = a.trailer === b.trailer ? a.position - b.position : a.trailer > b.trailer ? -1 : 1
  return a.scope.reverse ? order > 0 : order < 0
}

/** Followed by the sources and then the tree. */
@unmanaged
export class MergingIterator {
  scope: IteratorOptions = changetype<IteratorOptions>(0)
  count: i32 = 0
  /** The source with the next entry. While the merge waits for the host, the source that it waits for. */
  top: ChildIterator = changetype<ChildIterator>(0)
  /** How many sources have found their first entry since the last seek. */
  startedCount: i32 = 0
  /** `top` is between blocks. */
  waiting: bool = false
  inversion: u64 = 0

  /** The view has at least one input. */
  static create(view: ReadState, scope: IteratorOptions): MergingIterator {
    const children = changetype<MergingIterator>(
      allocateZeroed(offsetof<MergingIterator>() + <usize>view.inputCount * (SOURCE_BYTES + 4)),
    )
    children.scope = scope
    children.count = view.inputCount
    children.inversion = scope.reverse ? u64.MAX_VALUE : 0
    for (let position = 0; position < children.count; position++) {
      const source = children.source(position)
      source.position = position
      source.input = view.input(position)
      source.scope = scope
      if (source.input.kind === MEMTABLE) continue
      source.keyBuffer = Buffer.create()
      source.unpacked = Buffer.create()
      source.window = Buffer.create()
    }
    return children
  }

  free(): void {
    for (let position = 0; position < this.count; position++) {
      const source = this.source(position)
      if (source.input.kind === MEMTABLE) continue
      leaveTable(source)
      source.keyBuffer.free()
      source.unpacked.free()
      source.window.free()
    }
    release(changetype<usize>(this))
  }

  @inline
  source(position: i32): ChildIterator {
    return changetype<ChildIterator>(
      changetype<usize>(this) + offsetof<MergingIterator>() + <usize>position * SOURCE_BYTES,
    )
  }

  @inline
  nodeAt(node: i32): usize {
    return changetype<usize>(this.source(this.count)) + ((<usize>node) << 2)
  }

  @inline
  static precedes(a: ChildIterator, b: ChildIterator): bool {
    const sameHigh = a.rankHigh === b.rankHigh
    const aRank = select(a.rankLow, a.rankHigh, sameHigh)
    const bRank = select(b.rankLow, b.rankHigh, sameHigh)
    return aRank === bRank ? precedesOnTie(a, b) : aRank < bRank
  }

  /** Starts over from the scope's bounds. */
  rewind(): void {
    this.startedCount = 0
    this.waiting = false
  }

  /** Brings `top` to the next entry: the first after a rewind, else the one after its own. */
  @inline
  advance(leaveKey: bool): i32 {
    if (this.startedCount < this.count) return this.start()
    const source = this.top
    let status: i32
    if (this.waiting) {
      status = resume(source)
    } else if (source.input.kind === MEMTABLE) {
      status = stepMemtable(source, leaveKey)
    } else {
      status = this.inversion ? source.stepBack() : source.stepInline()
      if (status === DONE) {
        if (source.input.kind === RUN) leaveBlock(source)
        status = resume(source)
      }
    }
    status = this.rank(source, status)
    if (status === OK) this.replay(source)
    return status
  }

  /** Takes in the outcome of a source's move. */
  @inline
  rank(source: ChildIterator, status: i32): i32 {
    this.waiting = status > DONE
    if (status > DONE) return status === CORRUPT ? this.corrupt() : status
    source.ended = status === DONE
    source.rankHigh = select(u64.MAX_VALUE, source.high ^ this.inversion, status)
    source.rankLow = select(u64.MAX_VALUE, source.low ^ this.inversion, status)
    return OK
  }

  @inline
  replay(winner: ChildIterator): void {
    for (let node = (this.count + winner.position) >> 1; node > 0; node >>= 1) {
      const rival = load<ChildIterator>(this.nodeAt(node))
      const rivalWins = MergingIterator.precedes(rival, winner)
      store<usize>(this.nodeAt(node), select(changetype<usize>(winner), changetype<usize>(rival), rivalWins))
      winner = changetype<ChildIterator>(select(changetype<usize>(rival), changetype<usize>(winner), rivalWins))
    }
    this.top = winner
  }

  start(): i32 {
    for (; this.startedCount < this.count; this.startedCount++) {
      const source = this.source(this.startedCount)
      this.top = source
      if (!this.waiting) {
        source.target.setKey(this.scope.origin.key, this.scope.origin.keyLength)
        if (source.input.kind === RUN) aimRun(source)
      }
      const status = this.rank(source, resume(source))
      if (status !== OK) return status
    }
    this.top = this.play(1)
    return OK
  }

  /** Fills the tree below `node` and returns the winner there. */
  play(node: i32): ChildIterator {
    if (node >= this.count) return this.source(node - this.count)
    const left = this.play(node * 2)
    const right = this.play(node * 2 + 1)
    const leftWins = MergingIterator.precedes(left, right)
    store<ChildIterator>(this.nodeAt(node), leftWins ? right : left)
    return leftWins ? left : right
  }

  /** Where all of `top` is older than a range delete, makes the next `advance` leap over the fragment. */
  leap(fragment: Fragment, clearedAt: u64): void {
    const source = this.top
    const input = source.input
    const inMemory = input.kind === MEMTABLE
    const newest = inMemory
      ? changetype<Memtable>(input.address).maxSequence
      : input.table(source.tablePosition).maxSequence
    if (newest >= clearedAt) return
    if (this.scope.reverse) source.target.setKey(fragment.start, fragment.startLength)
    else source.target.setKey(fragment.end, fragment.endLength)
    if (!inMemory) aimRunPastCleared(source, clearedAt)
    this.waiting = true
  }

  /** Reports the table that `top` stands in. */
  corrupt(): i32 {
    const input = this.top.input
    report(0, input.kind === RUN ? changetype<usize>(input.table(this.top.tablePosition)) : 0)
    report(1, this.top.position)
    return CORRUPT
  }
}

function resume(source: ChildIterator): i32 {
  const kind = source.input.kind
  return kind === MEMTABLE ? seekMemtable(source) : kind === RUN ? resumeRun(source) : resumeStream(source)
}
