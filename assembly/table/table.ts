// A table as reads see it: its key range always, its filter, index and dictionary while they are cached.
//
//   cached index = u32 block count, u32 filter bytes, u32 prefix length, u32 address of the dictionary or 0,
//                  u64 digest*, BlockInfo*, filter, dictionary?, last keys
//
// The prefix is what all the table's keys share. A digest is that of a block's last key, after the prefix.

import { DICTIONARY_BYTES, DONE, OK, UNCOMPRESSED } from '../../src/kernel/constants'
import { CacheItem, cacheAdd, cacheCountStored, cacheEvictFor, cacheRemove, countMiss } from '../base/block-cache'
import { Buffer, Bytes, compareBytes, readVarint, varintEnd } from '../base/bytes'
import { Key } from '../base/entry'
import { allocateZeroed, release } from '../base/heap'
import { BlockInfo } from './block-info'
import { borrowBlockIterator } from './block-iterator'
import { filterMayHold, LINE_BYTES } from './bloom'
import { BLOCK_TRAILER_BYTES, compressionOf, isIntact, unpackStoredBlock } from './stored-block'

const INDEX_HEADER_BYTES: usize = 16
const NEAR_BLOCKS = 24

@unmanaged
export class TableIndex extends CacheItem {
  @inline
  get blockCount(): i32 {
    return load<i32>(this.contents)
  }

  @inline
  digestAt(block: i32): usize {
    return this.contents + INDEX_HEADER_BYTES + ((<usize>block) << 3)
  }

  @inline
  block(block: i32): BlockInfo {
    return changetype<BlockInfo>(this.digestAt(this.blockCount) + <usize>block * offsetof<BlockInfo>())
  }

  @inline
  get filter(): usize {
    return changetype<usize>(this.block(this.blockCount))
  }

  @inline
  get dictionary(): usize {
    return load<usize>(this.contents, 12)
  }

  mayHold(hash: u64): bool {
    return filterMayHold(this.filter, load<usize>(this.contents, 4), hash)
  }

  /** The first block whose last key is at or after `key`; `blockCount` where there is none. */
  findBlock(table: Table, key: Key): i32 {
    const count = this.blockCount
    const prefixLength = load<usize>(this.contents, 8)
    const prefixOrder = Bytes.compare(key.key, min(key.keyLength, prefixLength), table.smallest.key, prefixLength)
    if (prefixOrder !== 0) return prefixOrder < 0 ? 0 : count

    const digest = key.digest(prefixLength)
    let first = 0
    let left = count
    for (; left > NEAR_BLOCKS; left -= left >> 1) first = this.halve(first, left, digest)
    // The digests and records that are left would each miss the processor's cache in turn.
    Bytes.prefetch(this.digestAt(first), this.digestAt(first + left))
    Bytes.prefetch(changetype<usize>(this.block(first)), changetype<usize>(this.block(first + left)))
    for (; left > 1; left -= left >> 1) first = this.halve(first, left, digest)
    const found = load<u64>(this.digestAt(first))
    return found === digest ? this.findAmongTies(first, key) : first + <i32>(found < digest)
  }

  /** Where the half of `left` blocks that holds `digest` starts. Arithmetic, since a branch could not be predicted. */
  @inline
  halve(first: i32, left: i32, digest: u64): i32 {
    return first + ((left >> 1) & (0 - <i32>(load<u64>(this.digestAt(first + (left >> 1) - 1)) < digest)))
  }

  /** Searches in doubling steps from `first`: usually few blocks share a digest, though all may. */
  findAmongTies(first: i32, key: Key): i32 {
    let last = this.blockCount
    for (let stride = 0; first < last; stride = min(2 * stride + 1, last)) {
      const probe = min(first + stride, (first + last) >> 1)
      const info = this.block(probe)
      if (compareBytes(key.key, key.keyLength, info.lastKey, info.lastKeyLength) > 0) first = probe + 1
      else last = probe
    }
    return first
  }
}

/** Followed by its smallest and its largest Key, then their bytes. */
@unmanaged
export class Table {
  index: usize = 0
  dataBytes: usize = 0
  maxSequence: u64 = 0
  hasExpiry: u64 = 0

  @inline
  get smallest(): Key {
    return changetype<Key>(changetype<usize>(this) + offsetof<Table>())
  }

  @inline
  get largest(): Key {
    return changetype<Key>(changetype<usize>(this.smallest) + offsetof<Key>())
  }
}

/** `keys` holds the smallest key and then the largest. */
export function tableCreate(
  keys: usize,
  smallestLength: usize,
  largestLength: usize,
  dataBytes: usize,
  maxSequence: f64,
  hasExpiry: bool,
): Table {
  const fixedBytes = offsetof<Table>() + 2 * offsetof<Key>()
  const table = changetype<Table>(allocateZeroed(fixedBytes + smallestLength + largestLength))
  const copied = changetype<usize>(table) + fixedBytes
  memory.copy(copied, keys, smallestLength + largestLength)
  table.smallest.setKey(copied, smallestLength)
  table.largest.setKey(copied + smallestLength, largestLength)
  table.dataBytes = dataBytes
  cacheCountStored(<i64>dataBytes)
  table.maxSequence = <u64>maxSequence
  table.hasExpiry = <u64>hasExpiry
  return table
}

/** No iterator or lookup may still use the table. */
export function tableFree(table: Table): void {
  if (table.index) {
    const index = changetype<TableIndex>(table.index)
    for (let block = 0; block < index.blockCount; block++) {
      const cached = index.block(block).cached
      if (cached) cacheRemove(changetype<CacheItem>(cached))
    }
    cacheRemove(index)
  }
  cacheCountStored(-(<i64>table.dataBytes))
  release(changetype<usize>(table))
}

/** Keeps a loaded index in memory while the host reads one of its blocks. */
export function tablePin(table: Table, change: i32): void {
  changetype<TableIndex>(table.index).pins += change
}

function isIntactAndPlain(stored: usize, size: usize): bool {
  return isIntact(stored, size) && compressionOf(stored, size) === UNCOMPRESSED
}

/** `filter` is the stored filter block. The index block and any dictionary follow it. False where one is damaged. */
export function tableLoadIndex(
  table: Table,
  filter: usize,
  filterBytes: usize,
  indexSize: usize,
  hasDictionary: bool,
): bool {
  if (table.index) return true
  const index = filter + filterBytes + BLOCK_TRAILER_BYTES
  const dictionary = hasDictionary ? index + indexSize + BLOCK_TRAILER_BYTES : 0
  if (filterBytes < LINE_BYTES || !isIntactAndPlain(filter, filterBytes) || !isIntact(index, indexSize)) return false
  if (dictionary && !isIntactAndPlain(dictionary, DICTIONARY_BYTES)) return false
  const contents = Buffer.create()
  const sound =
    unpackStoredBlock(index, indexSize, 0, contents) && decodeIndex(table, contents, filter, filterBytes, dictionary)
  contents.free()
  return sound
}

function decodeIndex(table: Table, contents: Buffer, filter: usize, filterBytes: usize, dictionary: usize): bool {
  const cursor = borrowBlockIterator()
  let blockCount: usize = 0
  let keyBytes: usize = 0
  let status = cursor.open(contents.start, contents.length)
  if (status === OK) status = cursor.step()
  for (; status === OK; status = cursor.step()) {
    blockCount++
    keyBytes += cursor.keyLength
    // Index keys share no prefixes, so they cannot outgrow their block.
    if (keyBytes > contents.length) return false
  }
  if (status !== DONE || blockCount === 0) return false

  const smallest = table.smallest
  const prefixLength = Bytes.sharedLength(
    smallest.key,
    table.largest.key,
    min(smallest.keyLength, table.largest.keyLength),
  )
  const dictionaryBytes: usize = dictionary ? DICTIONARY_BYTES : 0
  const blockBytes = blockCount * (8 + offsetof<BlockInfo>())
  const length: usize = INDEX_HEADER_BYTES + blockBytes + filterBytes + dictionaryBytes + keyBytes
  cacheEvictFor(length)
  const index = changetype<TableIndex>(cacheAdd(changetype<usize>(table), 0, length))
  store<usize>(index.contents, blockCount)
  store<usize>(index.contents, filterBytes, 4)
  store<usize>(index.contents, prefixLength, 8)
  store<usize>(index.contents, dictionary ? index.filter + filterBytes : 0, 12)
  memory.copy(index.filter, filter, filterBytes)
  memory.copy(index.dictionary, dictionary, dictionaryBytes)

  // The blocks must tile the data exactly, which keeps every later read inside the file.
  let keyAt = index.filter + filterBytes + dictionaryBytes
  let expectedOffset: u64 = 0
  let isSound = true
  cursor.open(contents.start, contents.length)
  for (let block = 0; cursor.step() === OK; block++) {
    const handleEnd = cursor.value + cursor.valueLength
    const offset = readVarint(cursor.value, handleEnd)
    const size = readVarint(varintEnd, handleEnd)
    if (varintEnd !== handleEnd || offset !== expectedOffset || size > <u64>table.dataBytes) isSound = false
    expectedOffset += size + BLOCK_TRAILER_BYTES
    const info = index.block(block)
    info.cached = 0
    info.offset = <usize>offset
    info.size = <usize>size
    info.lastKey = keyAt
    info.lastKeyLength = cursor.keyLength
    if (Bytes.sharedLength(cursor.key, smallest.key, min(cursor.keyLength, prefixLength)) < prefixLength)
      isSound = false
    else store<u64>(index.digestAt(block), cursor.digest(prefixLength))
    memory.copy(keyAt, cursor.key, cursor.keyLength)
    keyAt += cursor.keyLength
  }
  if (isSound && expectedOffset === <u64>table.dataBytes) return true
  cacheRemove(index)
  return false
}

/**
 * Caches block `wanted`, and those of its neighbours that also lie in the bytes that were read from `offset`.
 * The index is pinned. False where the wanted block is damaged.
 */
export function tableCacheBlocks(table: Table, wanted: i32, bytes: usize, offset: usize, length: usize): bool {
  const index = changetype<TableIndex>(table.index)
  let first = wanted
  while (first > 0 && index.block(first - 1).offset >= offset) first--
  for (let block = first; block < index.blockCount && index.block(block).end <= offset + length; block++) {
    const info = index.block(block)
    // A damaged neighbour is reported by the read that needs it.
    if (block !== wanted && !info.cached) info.cache(index, bytes + info.offset - offset)
  }
  countMiss()
  const info = index.block(wanted)
  return info.cached !== 0 || info.cache(index, bytes + info.offset - offset)
}
