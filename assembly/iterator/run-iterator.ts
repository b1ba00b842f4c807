// A merge input that walks a run of tables. A block comes from the cache, else from the window of stored bytes that
// the host last supplied, else the host is asked for a new window. Windows double, so a short scan reads little.

import { CacheItem, countMiss } from '../base/block-cache'
import { compareBytes } from '../base/bytes'
import { xxHash64 } from '../base/hash'
import { CORRUPT, DONE, NEED_BLOCKS, NEED_INDEX, NEED_STREAM, OK, report } from '../base/result'
import { BlockInfo } from '../table/block-info'
import { checkStoredBlock, isCompressed, readStoredBlock } from '../table/stored-block'
import { Table, TableIndex } from '../table/table'
import { ChildIterator } from './child-iterator'
import { BYPASS_CACHE, ONE_KEY, SPARE_CACHE } from './options'

function unpinBlock(source: ChildIterator): void {
  if (source.pinnedBlock) changetype<CacheItem>(source.pinnedBlock).pins--
  source.pinnedBlock = 0
}

export function leaveTable(source: ChildIterator): void {
  unpinBlock(source)
  if (source.pinnedIndex) changetype<CacheItem>(source.pinnedIndex).pins--
  source.pinnedIndex = 0
}

/** DONE where no table from here on can hold a key in the bounds. */
function enterTable(source: ChildIterator, table: Table): i32 {
  const scope = source.scope
  if (scope.isPast(scope.reverse ? table.largest : table.smallest)) return DONE
  if (!table.index) return NEED_INDEX
  const index = changetype<TableIndex>(table.index)
  index.recentlyUsed = true
  if (scope.flags & ONE_KEY && !index.mayHold(xxHash64(scope.start.key, scope.start.keyLength))) return DONE
  index.pins++
  source.pinnedIndex = table.index
  source.blockNumber = min(index.findBlock(table, source.target), index.blockCount - 1)
  source.seeking = true
  return OK
}

/** The farthest block that a read of about `bytes`, starting with `block`, should take in. */
function reach(source: ChildIterator, index: TableIndex, block: i32, bytes: usize): i32 {
  const scope = source.scope
  let taken = index.block(block).size
  while (true) {
    const next = scope.reverse ? block - 1 : block + 1
    if (next < 0 || next === index.blockCount || index.block(next).cached) break
    // The last key of the lower block is the border between the two.
    const lower = index.block(min(block, next))
    const bound = scope.reverse ? scope.start : scope.end
    const order = compareBytes(lower.lastKey, lower.lastKeyLength, bound.key, bound.keyLength)
    taken += index.block(next).size
    if (taken > bytes || (scope.reverse ? order < 0 : order >= 0)) break
    block = next
  }
  return block
}

function requestWindow(source: ChildIterator, index: TableIndex): i32 {
  const block = source.blockNumber
  const scope = source.scope
  const farthest = reach(source, index, block, source.readBytes)
  const offset = index.block(min(block, farthest)).offset
  const end = index.block(max(block, farthest)).end
  report(1, offset)
  report(2, end - offset)
  report(3, index.block(block).offset)
  report(4, index.block(block).end - index.block(block).offset)
  const readsOn = source.readBytes === scope.maxReadBytes && farthest > block && farthest + 1 < index.blockCount
  report(5, readsOn ? index.block(reach(source, index, farthest + 1, source.readBytes)).end - end : 0)
  source.readBytes = min(max<usize>(source.readBytes * 2, 8192), scope.maxReadBytes)
  return NEED_BLOCKS
}

function openUncached(source: ChildIterator, info: BlockInfo, stored: usize): i32 {
  if (!isCompressed(stored, info.size)) {
    return checkStoredBlock(stored, info.size) < 0 ? CORRUPT : source.open(stored, info.size)
  }
  const unpacked = source.unpacked
  return readStoredBlock(stored, info.size, unpacked) ? source.open(unpacked.start, unpacked.length) : CORRUPT
}

function openBlock(source: ChildIterator, table: Table, index: TableIndex): i32 {
  const info = index.block(source.blockNumber)
  const isHit = info.cached !== 0
  if (!isHit) {
    const offset = source.windowOffset
    const inWindow = info.offset >= offset && info.end <= offset + source.window.length
    if (source.windowTable !== changetype<usize>(table) || !inWindow) return requestWindow(source, index)
    const stored = source.window.start + info.offset - offset
    const scope = source.scope
    if (scope.flags & BYPASS_CACHE) return openUncached(source, info, stored)
    countMiss()
    if (scope.flags & SPARE_CACHE && source.readBytes === scope.maxReadBytes) return openUncached(source, info, stored)
    if (!info.cache(index, stored)) return CORRUPT
  }
  if (!info.isPacked) {
    source.pinnedBlock = info.cached
    changetype<CacheItem>(info.cached).pins++
  }
  return info.open(source, source.unpacked, isHit)
}

function enterBlock(source: ChildIterator): i32 {
  const seeking = source.seeking
  source.seeking = false
  if (!source.scope.reverse) return seeking ? source.seek(source.target) : source.step()
  if (!seeking) return source.seekLast()
  // A seek that runs off the block's end stands behind the last entry, so stepping back serves both outcomes.
  return source.seek(source.target) === CORRUPT ? CORRUPT : source.stepBack()
}

export function leaveBlock(source: ChildIterator): void {
  const step = source.scope.reverse ? -1 : 1
  unpinBlock(source)
  source.blockNumber += step
  if (<u32>source.blockNumber < <u32>changetype<TableIndex>(source.pinnedIndex).blockCount) return
  leaveTable(source)
  source.tablePosition += step
}

/** Goes on to the next entry from wherever the source stands between blocks. Reports the table in slot 0. */
export function resumeRun(source: ChildIterator): i32 {
  while (<u32>source.tablePosition < <u32>source.input.tableCount) {
    const table = source.input.table(source.tablePosition)
    report(0, changetype<usize>(table))
    let status = source.pinnedIndex ? OK : enterTable(source, table)
    if (status === OK) status = openBlock(source, table, changetype<TableIndex>(table.index))
    if (status !== OK) return status
    status = enterBlock(source)
    if (status !== DONE) return status
    leaveBlock(source)
  }
  return DONE
}

/** Chooses the table for a seek to `target`; `resumeRun` does the rest. */
export function aimRun(source: ChildIterator): void {
  const input = source.input
  leaveTable(source)
  const found = input.findTable(source.target)
  const startsLater = found === input.tableCount || source.target.compare(input.table(found).smallest) <= 0
  source.tablePosition = source.scope.reverse && startsLater ? found - 1 : found
  source.readBytes = source.scope.minReadBytes
}

/** Passes, unread, the tables before `target` that hold nothing as new as `clearedAt`. */
export function aimRunPastCleared(source: ChildIterator, clearedAt: u64): void {
  const reverse = source.scope.reverse
  leaveTable(source)
  for (; <u32>source.tablePosition < <u32>source.input.tableCount; source.tablePosition += reverse ? -1 : 1) {
    const table = source.input.table(source.tablePosition)
    if (table.maxSequence >= clearedAt) {
      source.target.setKey(source.scope.origin.key, source.scope.origin.keyLength)
      return
    }
    if (reverse ? table.smallest.compare(source.target) < 0 : table.largest.compare(source.target) >= 0) return
  }
}

/** A stream's window holds whole blocks, each after its u32 length. An empty window ends it. */
export function resumeStream(source: ChildIterator): i32 {
  while (source.windowOffset < source.window.length) {
    const at = source.window.start + source.windowOffset
    source.windowOffset += 4 + load<usize>(at)
    let status = source.open(at + 4, load<usize>(at))
    if (status === OK) status = source.step()
    if (status !== DONE) return status
  }
  report(0, source.position)
  return source.windowTable && source.window.length === 0 ? DONE : NEED_STREAM
}
