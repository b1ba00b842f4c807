// The one merge loop, behind scans, flushes and compactions. It runs until it needs the host, says why (report.ts),
// and goes on from there at the next call.
import { Buffer } from '../base/bytes'
import { Key, NEVER } from '../base/entry'
import { allocate, allocateZeroed, create, release } from '../base/heap'
import { DONE, OK, OUTPUT_READY, PAUSED, report, TABLE_FULL } from '../base/result'
import { View } from '../read/read-state'
import { TableBuilder } from '../table/table-builder'
import { MergingIterator } from './merging-iterator'
import { OperandStack } from './operand-stack'
import { COMPACT, ONE_KEY, Scope, STORED } from './options'
import { ScanOutput } from './scan-output'
import { Versions } from './visibility-rules'

@unmanaged
export class Merge extends Versions {
  /** More versions of the current key may follow. */
  keyIsOpen: bool = false
  lastSequence: i64 = 0
  tableBytes: usize = 0
}

export function mergeCreate(view: View, flags: i32, sequence: f64, nowMs: f64, minRead: usize, maxRead: usize): Merge {
  const scope = changetype<Scope>(allocateZeroed(offsetof<Scope>() + 2 * offsetof<Key>()))
  scope.flags = flags
  scope.minReadBytes = minRead
  scope.maxReadBytes = maxRead
  const merge = create<Merge>()
  merge.children = MergingIterator.create(view, scope)
  merge.flags = flags
  merge.visibleSequence = <i64>sequence
  merge.nowMs = nowMs
  merge.clears = view.clears
  merge.earliestExpiry = NEVER
  merge.keyCopy = Buffer.create()
  merge.base = Buffer.create()
  merge.stack = OperandStack.create()
  merge.output = ScanOutput.create()
  return merge
}

/** For COMPACT. What the addresses point at stays the host's. */
export function mergeSetTarget(
  merge: Merge,
  builder: TableBuilder,
  tableBytes: usize,
  largeValueBytes: usize,
  snapshots: usize,
  snapshotCount: usize,
  olderData: usize,
  zeroesSequences: bool,
): void {
  merge.builder = builder
  merge.tableBytes = tableBytes
  merge.largeValueBytes = largeValueBytes
  merge.snapshots = snapshots
  merge.snapshotCount = snapshotCount
  merge.olderData = olderData
  merge.zeroesSequences = zeroesSequences
}

export function mergeFree(merge: Merge): void {
  const scope = merge.children.scope
  merge.children.free()
  release(scope.keyBytes)
  release(changetype<usize>(scope))
  merge.keyCopy.free()
  merge.base.free()
  merge.stack.free()
  merge.output.free()
  release(changetype<usize>(merge))
}

/** Starts, or starts over, within new bounds. The end follows the start at `bounds`. */
export function mergeSeek(merge: Merge, bounds: usize, startLength: usize, endLength: usize): void {
  const scope = merge.children.scope
  release(scope.keyBytes)
  scope.keyBytes = allocate(startLength + endLength)
  memory.copy(scope.keyBytes, bounds, startLength + endLength)
  scope.start.setKey(scope.keyBytes, startLength)
  scope.end.setKey(scope.keyBytes + startLength, endLength)
  merge.children.rewind()
  merge.stack.clear()
  merge.keyIsOpen = false
  merge.consumed = true
}

/** Weighs at most `steps` entries, and adds at most `room` to a scan's batch; -1 leaves the room as it is. */
export function mergeRun(merge: Merge, steps: i32, room: i32): i32 {
  const children = merge.children
  const flags = merge.flags
  const direction = children.scope.reverse ? -1 : 1
  if (room >= 0) merge.output.room = room
  if (merge.output.isFull) return PAUSED
  for (; steps > 0; steps--) {
    if (merge.consumed) {
      const answered = merge.settled && merge.keyIsOpen && !(flags & COMPACT)
      if (answered && flags & ONE_KEY) return DONE
      const status = children.advance(answered)
      if (status !== OK) return status
      merge.consumed = false
      if (merge.keyIsOpen) {
        const next = children.top
        const order = next.ended ? 1 : next.compare(merge) * direction
        const age = (merge.lastSequence - <i64>(next.trailer >> 8)) * direction
        if (order < 0 || (order === 0 && age < 0)) return children.corrupt()
        if (order === 0 && age === 0) {
          // The same version in two inputs counts once.
          merge.consumed = true
          continue
        }
        if (order > 0) {
          merge.keyIsOpen = false
          const ending = merge.endKey()
          if (ending !== OK) return ending
        }
      }
    }
    const top = children.top
    if (!merge.keyIsOpen) {
      if (top.ended || children.scope.isPast(top)) return DONE
      // Tables are cut between keys only, so that all the versions of a key move down together.
      if (flags & COMPACT && merge.builder.fileBytes >= merge.tableBytes) return TABLE_FULL
      if (flags & COMPACT && merge.builder.isWorthDraining) return OUTPUT_READY
      merge.beginKey(top)
      merge.keyIsOpen = true
    }
    merge.lastSequence = <i64>(top.trailer >> 8)
    const status = flags & STORED ? merge.expose(top) : merge.weigh(top)
    if (status !== OK) return status
  }
  return PAUSED
}

/** Where to put `length` stored bytes, from `offset` of `table`, for the input that asked. */
export function mergeWindow(merge: Merge, table: usize, offset: usize, length: usize): usize {
  const source = merge.children.top
  source.windowTable = table
  source.windowOffset = offset
  source.window.length = 0
  return source.window.extend(length)
}

export function mergeDrain(merge: Merge): void {
  merge.output.drain()
  report(6, merge.newestSequence)
  report(7, merge.earliestExpiry)
}

/** Adds a version of the current key to a compaction's output. */
export function mergeWrite(merge: Merge, sequence: f64, type: u32, value: usize, length: usize): void {
  merge.write(<u64>sequence, type, value, length)
}

/** A fold has failed and the host has written the operands back, so their base must be kept too. */
export function mergeKeepBase(merge: Merge): void {
  merge.settled = false
}

/** Replaces the stack after SHORTEN, one operand at a time. */
export function mergeRestack(merge: Merge, first: bool, sequence: f64, operand: usize, length: usize): void {
  const stack = merge.stack
  if (first) stack.clear()
  stack.push(sequence, operand, length)
  stack.shortenedCount = stack.count
}
