// An unpacked block in the cache. Searching one mostly waits for memory, so a block that is searched again gets marks:
// places to start from, closer together than its restarts, and chosen without touching the entries.
//
//   contents = u32 prefix length, u32 mark count, u64 mark*, block
//   mark     = the six bytes of an entry's key that follow the prefix (big-endian, in the high bits), u16 its offset
//
// The prefix is what all the block's keys share. A marked entry shares no more than the prefix and the mark's six
// bytes with the key before it, so it can be decoded without that key.

import { CORRUPT, DONE, OK } from '../../src/kernel/constants'
import { CacheItem, countHit } from '../base/block-cache'
import { Bytes, readVarint } from '../base/bytes'
import { Key } from '../base/entry'
import { BlockIterator } from './block-iterator'

export const MARKS_BYTES: usize = 128
const MAX_MARK_COUNT: usize = 15
const DIGEST_BYTES: usize = 6
const OFFSET_MASK: u64 = 0xffff
const UNMARKED: usize = 0xffffffff
const MAX_PREFETCH_BYTES: usize = 6144

@unmanaged
export class PlainBlock extends CacheItem {
  @inline
  get block(): usize {
    return this.contents + MARKS_BYTES
  }

  @inline
  get markCount(): usize {
    return load<usize>(this.contents, 4)
  }

  @inline
  markAt(index: usize): u64 {
    return load<u64>(this.contents + (index << 3), 8)
  }

  @inline
  clearMarks(): void {
    store<usize>(this.contents, UNMARKED, 4)
  }

  /** Prefetches the whole block, if it is of an ordinary size. */
  @inline
  fetch(length: usize): void {
    if (length < MAX_PREFETCH_BYTES) Bytes.prefetch(changetype<usize>(this), this.block + length + 32)
  }

  /** Counts a hit, and does what opening the block and seeking would do. */
  search(cursor: BlockIterator, length: usize, target: Key): i32 {
    Bytes.prefetch(changetype<usize>(this), this.block + 64)
    if (cursor.open(this.block, length) !== OK) return CORRUPT
    countHit(this)
    if (this.markCount === UNMARKED) this.mark(cursor, length)
    if (this.moveToMark(cursor, length, target)) return cursor.advanceTo(target)
    this.fetch(length)
    return cursor.seek(target)
  }

  /** Makes the marks. A damaged block gets none, so that the ordinary seek meets the damage and says so. */
  mark(cursor: BlockIterator, length: usize): void {
    store<u64>(this.contents, 0)
    this.fetch(length)
    if (<u64>length > OFFSET_MASK || cursor.restartAt(0) !== OK) return
    // The first entry's key is stored whole, just before its trailer and its value.
    const firstKey = cursor.value - cursor.keyBuffer.length
    const firstLength = cursor.keyLength
    if (cursor.seekLast() !== OK) return
    const prefixLength = Bytes.sharedLength(firstKey, cursor.key, min(firstLength, cursor.keyLength))

    let count: usize = 0
    let dueAt: usize = 0
    let before: u64 = 0
    let status = cursor.restartAt(0)
    for (; status === OK && cursor.keyLength >= prefixLength; status = cursor.stepInline()) {
      const offset = cursor.entryAt - this.block
      const digest = cursor.digest(prefixLength) & ~OFFSET_MASK
      // Of entries with the same digest, only the first may be marked, or a search could start past its key.
      if (offset >= dueAt && (digest > before || offset === 0)) {
        const sharedLength = <usize>readVarint(cursor.entryAt, cursor.value)
        if (sharedLength > min(prefixLength + DIGEST_BYTES, cursor.keyLength)) return
        store<u64>(this.contents + (count++ << 3), digest | <u64>offset, 8)
        dueAt = offset + length / MAX_MARK_COUNT + 1
      }
      before = digest
    }
    if (status !== DONE) return
    store<usize>(this.contents, prefixLength)
    store<usize>(this.contents, count, 4)
  }

  /** Stands before the last marked entry that is not past `target`. False where none lies close to it. */
  moveToMark(cursor: BlockIterator, length: usize, target: Key): bool {
    const prefixLength = load<usize>(this.contents)
    const count = this.markCount
    if (count === 0 || target.keyLength < prefixLength) return false
    const wanted = target.digest(prefixLength) | OFFSET_MASK
    let index: usize = 0
    for (let next: usize = 1; next < count; next++) index += <usize>(this.markAt(next) <= wanted)
    const mark = this.markAt(index)
    const offset = <usize>(mark & OFFSET_MASK)
    const end = index + 1 < count ? <usize>(this.markAt(index + 1) & OFFSET_MASK) : length
    if (end - offset > length >> 2) return false
    Bytes.prefetch(this.block + offset, this.block + end + 32)

    cursor.restartAt(0)
    if (Bytes.sharedLength(target.key, cursor.key, prefixLength) < prefixLength) return false
    // A key is followed by its trailer, so the buffer is long enough.
    store<u64>(cursor.key + prefixLength, bswap<u64>(mark))
    cursor.keyBuffer.length = prefixLength + DIGEST_BYTES
    cursor.nextAt = this.block + offset
    return true
  }
}
