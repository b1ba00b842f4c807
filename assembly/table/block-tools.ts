// Single blocks, outside any iterator: listing one, and packing or unpacking one for a file.
// Each leaves its result in the slot BYTES, where it lasts until the next of these calls.

import { DONE, OK } from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { Buffer } from '../base/bytes'
import { setResultSpan } from '../base/result'
import { borrowBlockIterator } from './block-iterator'
import { appendStoredBlock, unpackBlock } from './stored-block'

// Keys share prefixes, so a small block can expand to a huge list.
const MAX_LIST_BYTES: usize = 1 << 28

let result = changetype<Buffer>(0)

function resetResult(): void {
  if (changetype<usize>(result)) result.free()
  result = Buffer.create()
}

function publishResult(): bool {
  setResultSpan(Slot.BYTES, result.start, result.length)
  return true
}

/** For each entry: u32 offset, u32 key length, u32 value length, u64 trailer, key, value. False where damaged. */
export function blockList(block: usize, length: usize): bool {
  resetResult()
  const cursor = borrowBlockIterator()
  let status = cursor.open(block, length)
  while (status === OK && result.length < MAX_LIST_BYTES) {
    status = cursor.step()
    if (status !== OK) break
    const at = result.extend(20)
    store<u32>(at, cursor.entryAt - block)
    store<u32>(at, cursor.keyLength, 4)
    store<u32>(at, cursor.valueLength, 8)
    store<u64>(at, cursor.trailer, 12)
    result.append(cursor.key, cursor.keyLength)
    result.append(cursor.value, cursor.valueLength)
  }
  return status === DONE && publishResult()
}

/** Adds the trailer, after compressing if that is wanted and pays. */
export function blockPack(contents: usize, length: usize, compression: i32): void {
  resetResult()
  appendStoredBlock(result, contents, length, compression)
  publishResult()
}

/** The dictionary, which may be empty, follows the stream. False where the stream is damaged. */
export function blockUnpack(stream: usize, length: usize, compression: i32, dictionaryBytes: usize): bool {
  resetResult()
  return unpackBlock(stream, length, compression, stream + length, dictionaryBytes, result) && publishResult()
}
