// A point read in one call: the newest visible entry of a key, from the first input that has one.
// It keeps no state, so any number may wait for storage at once; each resumes at the input that it stopped at.

import {
  ABSENT,
  CORRUPT,
  DONE,
  EXPIRED,
  FOUND,
  FOUND_ADDRESS,
  FOUND_OPERAND,
  MEMTABLE,
  NEED_BLOCKS,
  NEED_INDEX,
  OK,
  SPANS_BLOCKS,
} from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { Buffer } from '../base/bytes'
import {
  ADDRESS,
  DELETE,
  Entry,
  expiresAt,
  Key,
  MALFORMED,
  PUT,
  payload,
  payloadLength,
  ValueKind,
} from '../base/entry'
import { xxHash64 } from '../base/hash'
import { setResult, setResultSpan } from '../base/result'
import { Memtable, Version } from '../memtable/memtable'
import { BlockInfo } from '../table/block-info'
import { BlockIterator, borrowBlockIterator } from '../table/block-iterator'
import { PlainBlock } from '../table/plain-block'
import { Table, TableIndex } from '../table/table'
import { Fragment, findFragment, ReadState } from './read-state'

const target = changetype<Key>(memory.data(offsetof<Key>(), 16))
let unpacked = changetype<Buffer>(0)
let blocksSearched: f64 = 0

function searchMemtable(memtable: Memtable, sequence: i64, entry: Entry): i32 {
  const newest = memtable.newestVersion(target)
  if (!newest) return DONE
  const version = memtable.at<Version>(memtable.findVersion(newest, sequence))
  if (<i64>(version.trailer >> 8) > sequence) return DONE
  memtable.readOperation(version.operation, entry)
  entry.trailer = version.trailer
  return OK
}

function searchBlock(cursor: BlockIterator, info: BlockInfo, dictionary: usize, isHit: bool): i32 {
  if (isHit && !info.isPacked) return changetype<PlainBlock>(info.cached).search(cursor, info.plainLength, target)
  if (!changetype<usize>(unpacked)) unpacked = Buffer.create()
  return info.open(cursor, dictionary, unpacked, isHit) === OK ? cursor.seek(target) : CORRUPT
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
    setResult(Slot.OFFSET, info.offset)
    setResult(Slot.LENGTH, info.end - info.offset)
    setResult(Slot.BLOCK, block)
    return NEED_BLOCKS
  }
  blocksSearched++
  const cursor = borrowBlockIterator()
  let status = searchBlock(cursor, info, index.dictionary, !resumed)
  for (; status === OK; status = cursor.step()) {
    if (cursor.compare(target) !== 0) return DONE
    if (<i64>(cursor.trailer >> 8) <= sequence) return OK
  }
  return status === DONE ? SPANS_BLOCKS : status
}

function answer(state: ReadState, entry: Entry, sequence: i64, nowMs: f64): i32 {
  const fragment = state.tombstones ? findFragment(state.tombstones, target) : 0
  if (fragment && <i64>(entry.trailer >> 8) < changetype<Fragment>(fragment).tombstoneSequence(sequence)) return ABSENT
  const kind = ValueKind.read(entry.trailer, entry.value, entry.valueLength)
  if (kind === MALFORMED) return CORRUPT
  if (kind === DELETE) return ABSENT
  if (expiresAt <= nowMs) return EXPIRED
  setResultSpan(Slot.BYTES, payload, payloadLength)
  setResult(Slot.EXPIRY, expiresAt)
  setResult(Slot.SEQUENCE, entry.trailer >> 8)
  return kind === PUT ? FOUND : kind === ADDRESS ? FOUND_ADDRESS : FOUND_OPERAND
}

/** `resumeAt` is -1 at first. After NEED_INDEX or NEED_BLOCKS, call again with the result's INPUT. */
export function lookup(
  state: ReadState,
  key: usize,
  keyLength: usize,
  atSequence: f64,
  nowMs: f64,
  resumeAt: i32,
): i32 {
  target.setKey(key, keyLength)
  const sequence = <i64>atSequence
  const hash = xxHash64(key, keyLength)
  const entry = borrowBlockIterator()
  for (let position = max(resumeAt, 0); position < state.inputCount; position++) {
    const input = state.input(position)
    let status = DONE
    if (input.kind === MEMTABLE) {
      status = searchMemtable(changetype<Memtable>(input.address), sequence, entry)
    } else {
      const found = input.findTable(target)
      if (found === input.tableCount || target.compare(input.table(found).smallest) < 0) continue
      setResult(Slot.TABLE, changetype<usize>(input.table(found)))
      setResult(Slot.INPUT, position)
      status = searchTable(input.table(found), hash, sequence, position === resumeAt)
    }
    if (status !== DONE) return status === OK ? answer(state, entry, sequence, nowMs) : status
  }
  return ABSENT
}

/** Whether a table that has expiring entries spans the key. */
export function mayExpire(state: ReadState, key: usize, keyLength: usize): bool {
  target.setKey(key, keyLength)
  for (let position = 0; position < state.inputCount; position++) {
    const input = state.input(position)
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
