// A point read in one call: the newest visible entry of a key, from the first input that has one.
// It keeps no state, so any number may wait for storage at once; each resumes at the input that it stopped at.

import { Buffer } from '../base/bytes'
import { ADDRESS, DELETE, Entry, expiresAt, Key, MALFORMED, Meaning, PUT, payload, payloadLength } from '../base/entry'
import { xxHash64 } from '../base/hash'
import {
  ABSENT,
  CORRUPT,
  DONE,
  EXPIRED,
  FOUND,
  FOUND_ADDRESS,
  FOUND_OPERAND,
  NEED_BLOCKS,
  NEED_INDEX,
  OK,
  report,
  SPANS_BLOCKS,
} from '../base/result'
import { Memtable, Version } from '../memtable/memtable'
import { BlockInfo } from '../table/block-info'
import { BlockIterator, borrowBlockIterator } from '../table/block-iterator'
import { Table, TableIndex } from '../table/table'
import { Fragment, findFragment, MEMTABLE, ReadState } from './read-state'

const target = changetype<Key>(memory.data(offsetof<Key>(), 16))
let unpacked = changetype<Buffer>(0)
let blocksSearched: f64 = 0

function searchMemtable(memtable: Memtable, sequence: i64, entry: Entry): i32 {
  for (let offset = memtable.newestVersion(target); offset; offset = memtable.at<Version>(offset).older) {
    const version = memtable.at<Version>(offset)
    if (<i64>(version.trailer >> 8) > sequence) continue
    memtable.readOperation(version.operation, entry)
    entry.trailer = version.trailer
    return OK
  }
  return DONE
}

function searchBlock(cursor: BlockIterator, info: BlockInfo, isHit: bool): i32 {
  if (isHit && !info.isPacked) return info.hit().search(cursor, info.plainLength, target)
  if (!changetype<usize>(unpacked)) unpacked = Buffer.create()
  return info.open(cursor, unpacked, isHit) === OK ? cursor.seek(target) : CORRUPT
}

/** Leaves the entry in the borrowed cursor. */
function searchTable(table: Table, hash: u64, sequence: i64, resumed: bool): i32 {
  if (!table.index) return NEED_INDEX
  const index = changetype<TableIndex>(table.index)
  index.recentlyUsed = true
  if (!index.mayHold(hash)) return DONE
  const block = index.findBlock(table, target)
  if (block === index.blockCount) return CORRUPT
  const info = index.block(block)
  if (!info.cached) {
    report(1, info.offset)
    report(2, info.end - info.offset)
    report(3, block)
    return NEED_BLOCKS
  }
  blocksSearched++
  const cursor = borrowBlockIterator()
  let status = searchBlock(cursor, info, !resumed)
  for (; status === OK; status = cursor.step()) {
    if (cursor.compare(target) !== 0) return DONE
    if (<i64>(cursor.trailer >> 8) <= sequence) return OK
  }
  return status === DONE ? SPANS_BLOCKS : status
}

function answer(view: ReadState, entry: Entry, sequence: i64, nowMs: f64): i32 {
  const fragment = view.clears ? findFragment(view.clears, target) : 0
  if (fragment && <i64>(entry.trailer >> 8) < changetype<Fragment>(fragment).clearedAt(sequence)) return ABSENT
  const meaning = Meaning.read(entry.trailer, entry.value, entry.valueLength)
  if (meaning === MALFORMED) return CORRUPT
  if (meaning === DELETE) return ABSENT
  if (expiresAt <= nowMs) return EXPIRED
  report(0, payload)
  report(1, payloadLength)
  report(2, expiresAt)
  return meaning === PUT ? FOUND : meaning === ADDRESS ? FOUND_ADDRESS : FOUND_OPERAND
}

/** `resumeAt` is -1 at first. NEED_INDEX and NEED_BLOCKS report the next one in slot 4, and the block in slot 3. */
export function lookup(view: ReadState, key: usize, keyLength: usize, atSequence: f64, nowMs: f64, resumeAt: i32): i32 {
  target.setKey(key, keyLength)
  const sequence = <i64>atSequence
  const hash = xxHash64(key, keyLength)
  const entry = borrowBlockIterator()
  for (let position = max(resumeAt, 0); position < view.inputCount; position++) {
    const input = view.input(position)
    let status = DONE
    if (input.kind === MEMTABLE) {
      status = searchMemtable(changetype<Memtable>(input.address), sequence, entry)
    } else {
      const found = input.findTable(target)
      if (found === input.tableCount || target.compare(input.table(found).smallest) < 0) continue
      report(0, changetype<usize>(input.table(found)))
      report(4, position)
      status = searchTable(input.table(found), hash, sequence, position === resumeAt)
    }
    if (status !== DONE) return status === OK ? answer(view, entry, sequence, nowMs) : status
  }
  return ABSENT
}

/** Whether a table that has expiring entries spans the key. */
export function mayExpire(view: ReadState, key: usize, keyLength: usize): bool {
  target.setKey(key, keyLength)
  for (let position = 0; position < view.inputCount; position++) {
    const input = view.input(position)
    if (input.kind === MEMTABLE) continue
    const found = input.findTable(target)
    if (found === input.tableCount) continue
    if (input.table(found).hasExpiry && target.compare(input.table(found).smallest) >= 0) return true
  }
  return false
}

export function countBlocksSearched(): f64 {
  return blocksSearched
}
