// The one merge loop, behind scans, flushes and compactions. It runs until it needs the host, says why (report.ts),
// and goes on from there at the next call.
import { Buffer } from '../base/bytes'
import { Key, NEVER } from '../base/entry'
import { allocate, allocateZeroed, create, release } from '../base/heap'
import { DONE, OK, OUTPUT_READY, PAUSED, report, TABLE_FULL } from '../base/result'
import { ReadState } from '../read/read-state'
import { TableBuilder } from '../table/table-builder'
import { MergingIterator } from './merging-iterator'
import { OperandStack } from './operand-stack'
import { COMPACT, IteratorOptions, ONE_KEY, STORED } from './options'
import { ScanOutput } from './scan-output'
import { VisibilityRules } from './visibility-rules'

@unmanaged
export class DbIterator extends VisibilityRules {
  /** More versions of the current key may follow. */
  keyIsOpen: bool = false
  lastSequence: i64 = 0
  tableBytes: usize = 0
}

export function iteratorCreate(
  view: ReadState,
  flags: i32,
  sequence: f64,
  nowMs: f64,
  minRead: usize,
  maxRead: usize,
): DbIterator {
  const scope = changetype<IteratorOptions>(allocateZeroed(offsetof<IteratorOptions>() + 2 * offsetof<Key>()))
  scope.flags = flags
  scope.minReadBytes = minRead
  scope.maxReadBytes = maxRead
  const iterator = create<DbIterator>()
  iterator.children = MergingIterator.create(view, scope)
  iterator.flags = flags
  iterator.visibleSequence = <i64>sequence
  iterator.nowMs = nowMs
  iterator.clears = view.clears
  iterator.earliestExpiry = NEVER
  iterator.keyCopy = Buffer.create()
  iterator.base = Buffer.create()
  iterator.stack = OperandStack.create()
  iterator.output = ScanOutput.create()
  return iterator
}

/** For COMPACT. What the addresses point at stays the host's. */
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
  iterator.tableBytes = tableBytes
  iterator.largeValueBytes = largeValueBytes
  iterator.snapshots = snapshots
  iterator.snapshotCount = snapshotCount
  iterator.inUseRanges = inUseRanges
  iterator.zeroesSequences = zeroesSequences
}

export function iteratorFree(iterator: DbIterator): void {
  const scope = iterator.children.scope
  iterator.children.free()
  release(scope.keyBytes)
  release(changetype<usize>(scope))
  iterator.keyCopy.free()
  iterator.base.free()
  iterator.stack.free()
  iterator.output.free()
  release(changetype<usize>(iterator))
}

/** Starts, or starts over, within new bounds. The end follows the start at `bounds`. */
export function iteratorSeek(iterator: DbIterator, bounds: usize, startLength: usize, endLength: usize): void {
  const scope = iterator.children.scope
  release(scope.keyBytes)
  scope.keyBytes = allocate(startLength + endLength)
  memory.copy(scope.keyBytes, bounds, startLength + endLength)
  scope.start.setKey(scope.keyBytes, startLength)
  scope.end.setKey(scope.keyBytes + startLength, endLength)
  iterator.children.rewind()
  iterator.stack.clear()
  iterator.keyIsOpen = false
  iterator.consumed = true
}

/** Weighs at most `steps` entries, and adds at most `room` to a scan's batch; -1 leaves the room as it is. */
export function iteratorRun(iterator: DbIterator, steps: i32, room: i32): i32 {
  const children = iterator.children
  const flags = iterator.flags
  const direction = children.scope.reverse ? -1 : 1
  if (room >= 0) iterator.output.room = room
  if (iterator.output.isFull) return PAUSED
  for (; steps > 0; steps--) {
    if (iterator.consumed) {
      const answered = iterator.settled && iterator.keyIsOpen && !(flags & COMPACT)
      if (answered && flags & ONE_KEY) return DONE
      const status = children.advance(answered)
      if (status !== OK) return status
      iterator.consumed = false
      if (iterator.keyIsOpen) {
        const next = children.top
        const order = next.ended ? 1 : next.compare(iterator) * direction
        const age = (iterator.lastSequence - <i64>(next.trailer >> 8)) * direction
        if (order < 0 || (order === 0 && age < 0)) return children.corrupt()
        if (order === 0 && age === 0) {
          // The same version in two inputs counts once.
          iterator.consumed = true
          continue
        }
        if (order > 0) {
          iterator.keyIsOpen = false
          const ending = iterator.endKey()
          if (ending !== OK) return ending
        }
      }
    }
    const top = children.top
    if (!iterator.keyIsOpen) {
      if (top.ended || children.scope.isPast(top)) return DONE
      // Tables are cut between keys only, so that all the versions of a key move down together.
      if (flags & COMPACT && iterator.builder.fileBytes >= iterator.tableBytes) return TABLE_FULL
      if (flags & COMPACT && iterator.builder.isWorthDraining) return OUTPUT_READY
      iterator.beginKey(top)
      iterator.keyIsOpen = true
    }
    iterator.lastSequence = <i64>(top.trailer >> 8)
    const status = flags & STORED ? iterator.expose(top) : iterator.processEntry(top)
    if (status !== OK) return status
  }
  return PAUSED
}

/** Where to put `length` stored bytes, from `offset` of `table`, for the input that asked. */
export function iteratorWindow(iterator: DbIterator, table: usize, offset: usize, length: usize): usize {
  const source = iterator.children.top
  source.windowTable = table
  source.windowOffset = offset
  source.window.length = 0
  return source.window.extend(length)
}

export function iteratorDrain(iterator: DbIterator): void {
  iterator.output.drain()
  report(6, iterator.newestSequence)
  report(7, iterator.earliestExpiry)
}

/** Adds a version of the current key to a compaction's output. */
export function iteratorWrite(iterator: DbIterator, sequence: f64, type: u32, value: usize, length: usize): void {
  iterator.write(<u64>sequence, type, value, length)
}

/** A fold has failed and the host has written the operands back, so their base must be kept too. */
export function iteratorKeepBase(iterator: DbIterator): void {
  iterator.settled = false
}

/** Replaces the stack after SHORTEN, one operand at a time. */
export function iteratorRestack(iterator: DbIterator, first: bool, sequence: f64, operand: usize, length: usize): void {
  const stack = iterator.stack
  if (first) stack.clear()
  stack.push(sequence, operand, length)
  stack.shortenedCount = stack.count
}
