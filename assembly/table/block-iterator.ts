// Reads a block (block-builder.ts has the layout) in place. Every length is checked against the block.
// A move answers OK, DONE where it leaves the block, or CORRUPT.

import { CORRUPT, DONE, OK } from '../../src/kernel/constants'
import { Buffer, Bytes, readVarint, varintEnd } from '../base/bytes'
import { Entry, Key, TRAILER_BYTES } from '../base/entry'

@unmanaged
export class BlockIterator extends Entry {
  /** The current key with its trailer. */
  keyBuffer: Buffer = changetype<Buffer>(0)
  block: usize = 0
  /** Where the entries end. */
  restarts: usize = 0
  restartCount: usize = 0
  entryAt: usize = 0
  nextAt: usize = 0

  /** Stands before the first entry. */
  open(block: usize, length: usize): i32 {
    if (length < 8) return CORRUPT
    const restartCount = load<usize>(block + length - 4)
    if (restartCount - 1 >= (length - 4) >> 2) return CORRUPT
    this.block = block
    this.restartCount = restartCount
    this.restarts = block + length - 4 - (restartCount << 2)
    this.nextAt = block
    this.keyBuffer.length = 0
    return load<u32>(this.restarts) === 0 ? OK : CORRUPT
  }

  @inline
  stepInline(): i32 {
    let at = this.nextAt
    const end = this.restarts
    this.entryAt = at
    if (at >= end) return DONE

    const header = load<u32>(at)
    let shared = <usize>(header & 0xff)
    let unshared = <usize>((header >> 8) & 0xff)
    let valueLength = <usize>((header >> 16) & 0xff)
    if ((header & 0x808080) === 0) {
      at += 3
    } else if ((header & 0x80008080) === 0) {
      // Only the value's length takes two bytes.
      valueLength = (valueLength & 0x7f) | ((<usize>(header >> 24)) << 7)
      at += 4
    } else {
      shared = readLength(at, end)
      unshared = readLength(varintEnd, end)
      valueLength = readLength(varintEnd, end)
      at = varintEnd
    }
    const keyBuffer = this.keyBuffer
    const length = shared + unshared
    if (<u64>at + <u64>unshared + <u64>valueLength > <u64>end) return CORRUPT
    if (shared > keyBuffer.length) return CORRUPT
    if (length < TRAILER_BYTES) return CORRUPT
    if (length > keyBuffer.capacity) keyBuffer.grow(length)
    const value = at + unshared
    this.value = value
    this.valueLength = valueLength
    this.nextAt = value + valueLength

    // A load that spans two recent stores stalls. So the key's first 16 bytes are put together in a register and
    // stored last, in one piece, and the trailer is read from the block where that holds all of it.
    const key = keyBuffer.start
    const kept = min<usize>(shared, 16)
    const first = Bytes.splice(v128.load(key), v128.load(at - kept), kept)
    Bytes.copy(key + shared, at, unshared)
    v128.store(key, first)
    keyBuffer.length = length
    this.setLoadedKey(first, key, length - TRAILER_BYTES)
    this.trailer = load<u64>(select(value, key + length, unshared >= TRAILER_BYTES) - TRAILER_BYTES)
    return OK
  }

  step(): i32 {
    return this.stepInline()
  }

  /** Moves to the entry that ends where the current one starts. Keys decode only forwards, from a restart. */
  stepBack(): i32 {
    const target = this.entryAt
    if (target === this.block) return DONE
    let first: usize = 0
    let last = this.restartCount - 1
    while (first < last) {
      const middle = (first + last + 1) >> 1
      if (load<usize>(this.restarts + (middle << 2)) < target - this.block) first = middle
      else last = middle - 1
    }
    let status = this.restartAt(first)
    while (status === OK && this.nextAt < target) status = this.step()
    return status === OK && this.nextAt === target ? OK : CORRUPT
  }

  seekLast(): i32 {
    this.entryAt = this.restarts
    return this.stepBack()
  }

  /** Moves to the newest version of the first key at or after `target`. */
  seek(target: Key): i32 {
    let first: usize = 0
    let last = this.restartCount - 1
    while (first < last) {
      const middle = (first + last + 1) >> 1
      if (this.restartAt(middle) !== OK) return CORRUPT
      if (this.compare(target) < 0) first = middle
      else last = middle - 1
    }
    const status = this.restartAt(first)
    return status === OK && this.compare(target) < 0 ? this.advanceTo(target) : status
  }

  /** Steps at least once, until the key is at or after `target`. */
  advanceTo(target: Key): i32 {
    let status: i32
    do status = this.stepInline()
    while (status === OK && this.compare(target) < 0)
    return status
  }

  restartAt(index: usize): i32 {
    const offset = load<usize>(this.restarts + (index << 2))
    if (offset > this.restarts - this.block) return CORRUPT
    this.nextAt = this.block + offset
    this.keyBuffer.length = 0
    return this.step()
  }
}

function readLength(at: usize, end: usize): usize {
  return <usize>min<u64>(readVarint(at, end), 0xffffffff)
}

const sharedCursor = changetype<BlockIterator>(memory.data(offsetof<BlockIterator>(), 16))

/** A cursor for work that ends within one call. */
export function borrowBlockIterator(): BlockIterator {
  if (!changetype<usize>(sharedCursor.keyBuffer)) sharedCursor.keyBuffer = Buffer.create()
  return sharedCursor
}
