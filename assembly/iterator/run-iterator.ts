// A child iterator over a run of tables. A block comes from the cache, else from the window of stored bytes that
// the host last supplied, else the host is asked for a new window. Windows double, so a short scan reads little.

import {
  BYPASS_CACHE,
  CORRUPT,
  DONE,
  NEED_BLOCKS,
  NEED_INDEX,
  NEED_STREAM,
  OK,
  ONE_KEY,
  SPARE_CACHE,
  UNCOMPRESSED,
} from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { CacheItem, countMiss } from '../base/block-cache'
import { compareBytes } from '../base/bytes'
import { xxHash64 } from '../base/hash'
import { setResult } from '../base/result'
import { compressionOf, isIntact, unpackStoredBlock } from '../table/stored-block'
import { Table, TableIndex } from '../table/table'
import { ChildIterator } from './child-iterator'

function unpinBlock(child: ChildIterator): void {
  if (child.pinnedBlock) changetype<CacheItem>(child.pinnedBlock).pins--
  child.pinnedBlock = 0
}

export function leaveTable(child: ChildIterator): void {
  unpinBlock(child)
  if (child.pinnedIndex) changetype<CacheItem>(child.pinnedIndex).pins--
  child.pinnedIndex = 0
}

/** DONE where no table from here on can hold a key in the bounds. */
function enterTable(child: ChildIterator, table: Table): i32 {
  const options = child.options
  if (options.isPast(options.reverse ? table.largest : table.smallest)) return DONE
  if (!table.index) return NEED_INDEX
  const index = changetype<TableIndex>(table.index)
  index.recentlyUsed = true
  if (options.flags & ONE_KEY && !index.mayHold(xxHash64(options.start.key, options.start.keyLength))) return DONE
  index.pins++
  child.pinnedIndex = table.index
  child.blockNumber = min(index.findBlock(table, child.target), index.blockCount - 1)
  child.seeking = true
  return OK
}

/** The farthest block that a read of about `bytes`, starting with `block`, should take in. */
function reach(child: ChildIterator, index: TableIndex, block: i32, bytes: usize): i32 {
  const options = child.options
  let taken = index.block(block).size
  while (true) {
    const next = options.reverse ? block - 1 : block + 1
    if (next < 0 || next === index.blockCount || index.block(next).cached) break
    // The last key of the lower block is the border between the two.
    const lower = index.block(min(block, next))
    const bound = options.reverse ? options.start : options.end
    const order = compareBytes(lower.lastKey, lower.lastKeyLength, bound.key, bound.keyLength)
    taken += index.block(next).size
    if (taken > bytes || (options.reverse ? order < 0 : order >= 0)) break
    block = next
  }
  return block
}

function requestWindow(child: ChildIterator, index: TableIndex): i32 {
  const block = child.blockNumber
  const options = child.options
  const farthest = reach(child, index, block, child.readBytes)
  const offset = index.block(min(block, farthest)).offset
  const end = index.block(max(block, farthest)).end
  setResult(Slot.OFFSET, offset)
  setResult(Slot.LENGTH, end - offset)
  setResult(Slot.BLOCK_OFFSET, index.block(block).offset)
  setResult(Slot.BLOCK_LENGTH, index.block(block).end - index.block(block).offset)
  const readsOn = child.readBytes === options.maxReadBytes && farthest > block && farthest + 1 < index.blockCount
  const followingEnd = readsOn ? index.block(reach(child, index, farthest + 1, child.readBytes)).end : end
  setResult(Slot.FOLLOWING_LENGTH, followingEnd - end)
  child.readBytes = min(max<usize>(child.readBytes * 2, 8192), options.maxReadBytes)
  return NEED_BLOCKS
}

function openUncached(child: ChildIterator, index: TableIndex, stored: usize, size: usize): i32 {
  if (!isIntact(stored, size)) return CORRUPT
  if (compressionOf(stored, size) === UNCOMPRESSED) return child.open(stored, size)
  const unpacked = child.unpacked
  if (!unpackStoredBlock(stored, size, index.dictionary, unpacked)) return CORRUPT
  return child.open(unpacked.start, unpacked.length)
}

function openBlock(child: ChildIterator, table: Table, index: TableIndex): i32 {
  const info = index.block(child.blockNumber)
  const isHit = info.cached !== 0
  if (!isHit) {
    const offset = child.windowOffset
    const inWindow = info.offset >= offset && info.end <= offset + child.window.length
    if (child.windowTable !== changetype<usize>(table) || !inWindow) return requestWindow(child, index)
    const stored = child.window.start + info.offset - offset
    const options = child.options
    if (options.flags & BYPASS_CACHE) return openUncached(child, index, stored, info.size)
    countMiss()
    if (options.flags & SPARE_CACHE && child.readBytes === options.maxReadBytes)
      return openUncached(child, index, stored, info.size)
    if (!info.cache(index, stored)) return CORRUPT
  }
  if (!info.isPacked) {
    child.pinnedBlock = info.cached
    changetype<CacheItem>(info.cached).pins++
  }
  return info.open(child, index.dictionary, child.unpacked, isHit)
}

function enterBlock(child: ChildIterator): i32 {
  const seeking = child.seeking
  child.seeking = false
  if (!child.options.reverse) return seeking ? child.seek(child.target) : child.step()
  if (!seeking) return child.seekLast()
  // A seek that runs off the block's end stands behind the last entry, so stepping back serves both outcomes.
  return child.seek(child.target) === CORRUPT ? CORRUPT : child.stepBack()
}

export function leaveBlock(child: ChildIterator): void {
  const step = child.options.reverse ? -1 : 1
  unpinBlock(child)
  child.blockNumber += step
  if (<u32>child.blockNumber < <u32>changetype<TableIndex>(child.pinnedIndex).blockCount) return
  leaveTable(child)
  child.tablePosition += step
}

/** Goes on to the next entry from wherever the child stands between blocks. */
export function resumeRun(child: ChildIterator): i32 {
  while (<u32>child.tablePosition < <u32>child.input.tableCount) {
    const table = child.input.table(child.tablePosition)
    setResult(Slot.TABLE, changetype<usize>(table))
    let status = child.pinnedIndex ? OK : enterTable(child, table)
    if (status === OK) status = openBlock(child, table, changetype<TableIndex>(table.index))
    if (status !== OK) return status
    status = enterBlock(child)
    if (status !== DONE) return status
    leaveBlock(child)
  }
  return DONE
}

/** Chooses the table for a seek to `target`; `resumeRun` does the rest. */
export function aimRun(child: ChildIterator): void {
  const input = child.input
  leaveTable(child)
  const found = input.findTable(child.target)
  const startsLater = found === input.tableCount || child.target.compare(input.table(found).smallest) <= 0
  child.tablePosition = child.options.reverse && startsLater ? found - 1 : found
  child.readBytes = child.options.minReadBytes
}

/** Skips, unread, the tables before `target` that hold nothing as new as the range tombstone. */
export function aimRunPastTombstone(child: ChildIterator, tombstoneSequence: u64): void {
  const reverse = child.options.reverse
  leaveTable(child)
  for (; <u32>child.tablePosition < <u32>child.input.tableCount; child.tablePosition += reverse ? -1 : 1) {
    const table = child.input.table(child.tablePosition)
    if (table.maxSequence >= tombstoneSequence) {
      child.target.setKey(child.options.origin.key, child.options.origin.keyLength)
      return
    }
    if (reverse ? table.smallest.compare(child.target) < 0 : table.largest.compare(child.target) >= 0) return
  }
}

/** A stream's window holds whole blocks, each after its u32 length. An empty window ends it. */
export function resumeStream(child: ChildIterator): i32 {
  while (child.windowOffset < child.window.length) {
    const at = child.window.start + child.windowOffset
    child.windowOffset += 4 + load<usize>(at)
    let status = child.open(at + 4, load<usize>(at))
    if (status === OK) status = child.step()
    if (status !== DONE) return status
  }
  setResult(Slot.INPUT, child.position)
  return child.windowTable && child.window.length === 0 ? DONE : NEED_STREAM
}
