// A table index's record of one data block: where it is stored, and in what form it is cached.
//
// A compressed block enters the cache packed, as it is stored, and is unpacked for each read. That is several times
// cheaper than reading it from a file, and hundreds of times cheaper than from IndexedDB, so a full cache does best to
// hold many blocks this way. `deservesUnpacking` says when one that is read again is kept unpacked.

import { CORRUPT, UNCOMPRESSED } from '../../src/kernel/constants'
import { CacheItem, cacheAdd, cacheEvictFor, cacheRemove, countHit, deservesUnpacking } from '../base/block-cache'
import { Buffer, Bytes } from '../base/bytes'
import { BlockIterator } from './block-iterator'
import { MARKS_BYTES, PlainBlock } from './plain-block'
import { BLOCK_TRAILER_BYTES, compressionOf, isIntact, unpackStoredBlock } from './stored-block'

const PACKED: usize = 0xffffffff

@unmanaged
export class BlockInfo {
  /** The block's cache item, or 0. It must come first: the cache zeroes it through this record's address. */
  cached: usize = 0
  /** The cached block's length, or PACKED. It is kept here so that a read can prefetch the block. */
  plainLength: usize = 0
  offset: usize = 0
  size: usize = 0
  lastKey: usize = 0
  lastKeyLength: usize = 0

  @inline
  get end(): usize {
    return this.offset + this.size + BLOCK_TRAILER_BYTES
  }

  @inline
  get isPacked(): bool {
    return this.plainLength === PACKED
  }

  /** `index` is pinned. False where the block is damaged. */
  cache(index: CacheItem, stored: usize): bool {
    if (!isIntact(stored, this.size)) return false
    if (compressionOf(stored, this.size) !== UNCOMPRESSED) {
      // With its compression byte.
      memory.copy(this.addItem(index, this.size + 1).contents, stored, this.size + 1)
      this.plainLength = PACKED
    } else {
      this.keepPlain(index, stored, this.size)
    }
    return true
  }

  /** Opens the cached block: in place, or else in `unpacked`. `isHit` is false for the read that brought it in. */
  open(cursor: BlockIterator, dictionary: usize, unpacked: Buffer, isHit: bool): i32 {
    if (!this.isPacked) {
      const plain = changetype<PlainBlock>(this.cached)
      plain.fetch(this.plainLength)
      if (isHit) countHit(plain)
      return cursor.open(plain.block, this.plainLength)
    }
    const item = changetype<CacheItem>(this.cached)
    Bytes.prefetch(this.cached, item.contents + this.size)
    if (!unpackStoredBlock(item.contents, this.size, dictionary, unpacked)) return CORRUPT
    if (isHit) {
      if (deservesUnpacking(item, unpacked.length)) this.replacePacked(item, unpacked)
      countHit(changetype<CacheItem>(this.cached))
    }
    return cursor.open(unpacked.start, unpacked.length)
  }

  replacePacked(item: CacheItem, unpacked: Buffer): void {
    const index = changetype<CacheItem>(item.parent)
    index.pins++
    cacheRemove(item)
    this.keepPlain(index, unpacked.start, unpacked.length)
    index.pins--
  }

  keepPlain(index: CacheItem, contents: usize, length: usize): void {
    const plain = changetype<PlainBlock>(this.addItem(index, MARKS_BYTES + length))
    plain.clearMarks()
    memory.copy(plain.block, contents, length)
    this.plainLength = length
  }

  addItem(index: CacheItem, length: usize): CacheItem {
    cacheEvictFor(length)
    return cacheAdd(changetype<usize>(this), changetype<usize>(index), length)
  }
}
