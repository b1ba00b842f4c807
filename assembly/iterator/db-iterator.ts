// The one loop behind scans, flushes and compactions. It takes entries in order from the merging iterator and passes
// each to the visibility rules, or in the common case lets short-path.ts do both. When it needs the host it returns a
// status, and the next call goes on from there.
//
// Three fields hold its state between entries and between calls. "Top" is the merging iterator's current entry.
//
//   keyIsOpen  consumed  settled   meaning                                next step
//   no         yes       any       just after a seek                      advance to the first entry
//   no         no        any       top is a new key's first version       check bounds and output; begin the key
//   yes        no        any       the host has just merged operands      process top again
//   yes        yes       no        older versions may still count         advance; at another key, end this one
//   yes        yes       yes       the rest of the stripe is hidden       the same, but a scan may skip the versions

import {
  COMPACT,
  DONE,
  OK,
  ONE_KEY,
  OUTPUT_READY,
  PAUSED,
  REVERSE,
  STORED,
  TABLE_FULL,
} from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { Buffer } from '../base/bytes'
import { Key, NEVER } from '../base/entry'
import { allocate, allocateZeroed, create, release } from '../base/heap'
import { setResult } from '../base/result'
import { ReadState } from '../read/read-state'
import { TableBuilder } from '../table/table-builder'
import { MergingIterator } from './merging-iterator'
import { OperandStack } from './operand-stack'
import { IteratorOptions } from './options'
import { ScanOutput } from './scan-output'
import { runShortPath, ShortPath, stepsLeft } from './short-path'
import { VisibilityRules } from './visibility-rules'

@unmanaged
export class DbIterator extends VisibilityRules {
  /** More versions of the current key may follow. */
  keyIsOpen: bool = false

  /** Top has just advanced: checks that it is in order, and ends the open key unless top is an older version of it. */
  arrive(): i32 {
    this.consumed = false
    if (!this.keyIsOpen) return OK
    const top = this.children.top
    const direction = this.flags & REVERSE ? -1 : 1
    const order = top.ended ? 1 : top.compare(this) * direction
    if (order > 0) {
      this.keyIsOpen = false
      return this.endKey()
    }
    const age = (this.lastSequence - <i64>(top.trailer >> 8)) * direction
    if (order < 0 || age < 0) return this.children.corrupt()
    // The same version in two inputs counts once.
    this.consumed = age === 0
    return OK
  }
}

export function iteratorCreate(
  state: ReadState,
  flags: i32,
  sequence: f64,
  nowMs: f64,
  minRead: usize,
  maxRead: usize,
): DbIterator {
  const options = changetype<IteratorOptions>(allocateZeroed(offsetof<IteratorOptions>() + 2 * offsetof<Key>()))
  options.flags = flags
  options.visibleSequence = <i64>sequence
  options.minReadBytes = minRead
  options.maxReadBytes = maxRead
  const iterator = create<DbIterator>()
  iterator.children = MergingIterator.create(state, options)
  iterator.flags = flags
  iterator.visibleSequence = <i64>sequence
  iterator.shortPathSequence = flags & (REVERSE | STORED | ONE_KEY) ? -1 : <i64>sequence
  iterator.largeValueBytes = usize.MAX_VALUE
  iterator.nowMs = nowMs
  iterator.tombstones = state.tombstones
  iterator.earliestExpiry = NEVER
  iterator.keyCopy = Buffer.create()
  iterator.base = Buffer.create()
  iterator.stack = OperandStack.create()
  iterator.output = ScanOutput.create()
  return iterator
}

/** For COMPACT. The host still owns, and later frees, what the addresses point at. */
export function iteratorSetTarget(
  iterator: DbIterator,
  builder: TableBuilder,
  tableBytes: usize,
  largeValueBytes: usize,
  snapshots: usize,
  snapshotCount: usize,
  inUseRanges: usize,
  zeroesSequences: bool,
): void {
  iterator.builder = builder
  builder.writer.tableBytes = tableBytes
  iterator.largeValueBytes = largeValueBytes
  iterator.snapshots = snapshots
  iterator.snapshotCount = snapshotCount
  if (snapshotCount) iterator.shortPathSequence = iterator.snapshot(0)
  iterator.inUseRanges = inUseRanges
  iterator.zeroesSequences = zeroesSequences
}

export function iteratorFree(iterator: DbIterator): void {
  const options = iterator.children.options
  iterator.children.free()
  release(options.keyBytes)
  release(changetype<usize>(options))
  iterator.keyCopy.free()
  iterator.base.free()
  iterator.stack.free()
  iterator.output.free()
  release(changetype<usize>(iterator))
}

/** Starts, or starts over, within new bounds. The end follows the start at `bounds`. */
export function iteratorSeek(iterator: DbIterator, bounds: usize, startLength: usize, endLength: usize): void {
  const options = iterator.children.options
  release(options.keyBytes)
  options.keyBytes = allocate(startLength + endLength)
  memory.copy(options.keyBytes, bounds, startLength + endLength)
  options.start.setKey(options.keyBytes, startLength)
  options.end.setKey(options.keyBytes + startLength, endLength)
  iterator.children.rewind()
  iterator.stack.clear()
  iterator.keyIsOpen = false
  iterator.consumed = true
}

/** Processes at most `steps` entries. A scan adds at most `wanted` to its batch; -1 goes on towards the last count. */
export function iteratorRun(iterator: DbIterator, steps: i32, wanted: i32): i32 {
  const children = iterator.children
  const flags = iterator.flags
  if (wanted >= 0) iterator.output.wanted = wanted
  if (iterator.output.isFull) return PAUSED
  for (; steps > 0; steps--) {
    if (iterator.consumed) {
      const answered = iterator.settled && iterator.keyIsOpen && !(flags & COMPACT)
      if (answered && flags & ONE_KEY) return DONE
      let status = children.advance(answered)
      if (status === OK) status = iterator.arrive()
      if (status !== OK) return status
      if (iterator.consumed) continue
    }
    const top = children.top
    if (!iterator.keyIsOpen) {
      if (top.ended || children.options.isPast(top)) return DONE
      // Tables are cut between keys only, so that all the versions of a key move down together.
      if (flags & COMPACT && iterator.builder.needsHost) return iterator.builder.isFull ? TABLE_FULL : OUTPUT_READY
      iterator.keyIsOpen = true
      if (ShortPath.admits(iterator, top)) {
        iterator.consumed = true
        let status = runShortPath(iterator, steps)
        if (status === OK) status = iterator.arrive()
        if (status !== OK) return status
        steps = stepsLeft
        continue
      }
      iterator.beginKey(top)
    }
    iterator.lastSequence = <i64>(top.trailer >> 8)
    const status = flags & STORED ? iterator.expose(top) : iterator.processEntry(top)
    if (status !== OK) return status
  }
  return PAUSED
}

/** After NEED_BLOCKS or NEED_STREAM: where the host must put the `length` bytes from `offset` of `table`. */
export function iteratorWindow(iterator: DbIterator, table: usize, offset: usize, length: usize): usize {
  const child = iterator.children.top
  child.windowTable = table
  child.windowOffset = offset
  child.window.length = 0
  return child.window.extend(length)
}

export function iteratorDrain(iterator: DbIterator): void {
  iterator.output.drain()
  setResult(Slot.SEQUENCE, iterator.newestSequence)
  setResult(Slot.EXPIRY, iterator.earliestExpiry)
}

/** Adds a version of the current key to a compaction's output. */
export function iteratorWrite(iterator: DbIterator, sequence: f64, type: u32, value: usize, length: usize): void {
  iterator.write(<u64>sequence, type, value, length)
}

/** A full merge has failed and the host has written the operands back, so their base must be kept too. */
export function iteratorKeepBase(iterator: DbIterator): void {
  iterator.settled = false
}

/** After PARTIAL_MERGE_TO_STACK: replaces the stack, one operand at a call. */
export function iteratorRestack(iterator: DbIterator, first: bool, sequence: f64, operand: usize, length: usize): void {
  const stack = iterator.stack
  if (first) stack.clear()
  stack.push(sequence, operand, length)
  stack.mergedCount = stack.count
}
