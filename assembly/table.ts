// A table as reads see it: its key range always, its filter and index while they are cached.
//
//   cached index = u32 block count, u32 filter bytes, head* (16 bytes a block), BlockInfo*, filter, last keys
import { borrowCursor } from './block-cursor'
import { filterMayHold, LINE_BYTES } from './bloom'
import { Buffer, Bytes, compareBytes, readVarint, varintEnd } from './bytes'
import { CacheItem, cacheAdd, cacheMakeRoom, cacheRemove, countMiss } from './cache'
import { Key } from './entry'
import { allocateZeroed, release } from './heap'
import { DONE, OK } from './report'
import { BLOCK_TRAILER_BYTES, checkStoredBlock, readStoredBlock, unpackStoredBlock } from './stored-block'

const MAX_PREFETCH_BYTES: usize = 6144

@unmanaged
export class BlockInfo {
  cached: usize = 0
  /** The length of the cached contents, known here before they are touched. */
  cachedLength: usize = 0
  offset: usize = 0
  size: usize = 0
  lastKey: usize = 0
  lastKeyLength: usize = 0

  @inline
  get end(): usize {
    return this.offset + this.size + BLOCK_TRAILER_BYTES
  }
}

@unmanaged
export class TableIndex extends CacheItem {
  @inline
  get blockCount(): i32 {
    return load<i32>(this.contents)
  }

  @inline
  headAt(block: i32): usize {
    return this.contents + 8 + ((<usize>block) << 4)
  }

  @inline
  block(block: i32): BlockInfo {
    return changetype<BlockInfo>(this.headAt(this.blockCount) + <usize>block * offsetof<BlockInfo>())
  }

  @inline
  get filter(): usize {
    return changetype<usize>(this.block(this.blockCount))
  }

  mayHold(hash: u64): bool {
    return filterMayHold(this.filter, load<usize>(this.contents, 4), hash)
  }

  /** The first block whose last key is at or after `key`; `blockCount` where there is none. */
  findBlock(key: Key): i32 {
    let first = 0
    let last = this.blockCount
    while (first < last) {
      const middle = (first + last) >> 1
      let order = key.compareHead(this.headAt(middle))
      if (order === 0) {
        const info = this.block(middle)
        order = compareBytes(key.key, key.keyLength, info.lastKey, info.lastKeyLength)
      }
      first = select(middle + 1, first, order > 0)
      last = select(last, middle, order > 0)
    }
    return first
  }

  /** Asks for the whole of a cached block, if it is of an ordinary size. */
  @inline
  fetch(info: BlockInfo): CacheItem {
    const item = changetype<CacheItem>(info.cached)
    if (info.cachedLength < MAX_PREFETCH_BYTES) Bytes.prefetch(info.cached, item.contents + info.cachedLength + 32)
    return item
  }

  /** False where the block is damaged. */
  cacheBlock(info: BlockInfo, stored: usize): bool {
    const length = checkStoredBlock(stored, info.size)
    if (length < 0) return false
    cacheMakeRoom(length)
    const item = cacheAdd(changetype<usize>(info), changetype<usize>(this), length)
    info.cachedLength = length
    if (unpackStoredBlock(stored, info.size, item.contents)) return true
    cacheRemove(item)
    return false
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
  table.maxSequence = <u64>maxSequence
  table.hasExpiry = <u64>hasExpiry
  return table
}

/** No merge or lookup may still use the table. */
export function tableFree(table: Table): void {
  if (table.index) {
    const index = changetype<TableIndex>(table.index)
    for (let block = 0; block < index.blockCount; block++) {
      const cached = index.block(block).cached
      if (cached) cacheRemove(changetype<CacheItem>(cached))
    }
    cacheRemove(index)
  }
  release(changetype<usize>(table))
}

/** Keeps a loaded index in memory while the host reads one of its blocks. */
export function tablePin(table: Table, change: i32): void {
  changetype<TableIndex>(table.index).pins += change
}

/** `filter` is the stored filter block, and the stored index block follows it. False where either is damaged. */
export function tableLoadIndex(table: Table, filter: usize, filterBytes: usize, indexSize: usize): bool {
  if (table.index) return true
  if (filterBytes < LINE_BYTES || checkStoredBlock(filter, filterBytes) !== <i32>filterBytes) return false
  const contents = Buffer.create()
  const sound =
    readStoredBlock(filter + filterBytes + BLOCK_TRAILER_BYTES, indexSize, contents) &&
    decodeIndex(table, contents, filter, filterBytes)
  contents.free()
  return sound
}

function decodeIndex(table: Table, contents: Buffer, filter: usize, filterBytes: usize): bool {
  const cursor = borrowCursor()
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

  const length: usize = 8 + blockCount * (16 + offsetof<BlockInfo>()) + filterBytes + keyBytes
  cacheMakeRoom(length)
  const index = changetype<TableIndex>(cacheAdd(changetype<usize>(table), 0, length))
  store<usize>(index.contents, blockCount)
  store<usize>(index.contents, filterBytes, 4)
  memory.copy(index.filter, filter, filterBytes)

  // The blocks must tile the data exactly, which keeps every later read inside the file.
  let keyAt = index.filter + filterBytes
  let expectedOffset: u64 = 0
  let tiled = true
  cursor.open(contents.start, contents.length)
  for (let block = 0; cursor.step() === OK; block++) {
    const handleEnd = cursor.value + cursor.valueLength
    const offset = readVarint(cursor.value, handleEnd)
    const size = readVarint(varintEnd, handleEnd)
    if (varintEnd !== handleEnd || offset !== expectedOffset || size > <u64>table.dataBytes) tiled = false
    expectedOffset += size + BLOCK_TRAILER_BYTES
    const info = index.block(block)
    info.cached = 0
    info.offset = <usize>offset
    info.size = <usize>size
    info.lastKey = keyAt
    info.lastKeyLength = cursor.keyLength
    v128.store(index.headAt(block), v128.load(changetype<usize>(cursor)))
    memory.copy(keyAt, cursor.key, cursor.keyLength)
    keyAt += cursor.keyLength
  }
  if (tiled && expectedOffset === <u64>table.dataBytes) return true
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
    if (block !== wanted && !info.cached) index.cacheBlock(info, bytes + info.offset - offset)
  }
  countMiss()
  const info = index.block(wanted)
  return info.cached !== 0 || index.cacheBlock(info, bytes + info.offset - offset)
}
