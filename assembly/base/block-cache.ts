// The block cache: blocks and table indexes, evicted by a clock. An item's owner holds its address in a
// field, the item's `slot`. Eviction sets that field to 0, so a hit needs no search.

import * as Slot from '../../src/kernel/result-slots'
import { allocateExpecting, release } from './heap'
import { setResult } from './result'

let limitBytes: usize = 0
let usedBytes: usize = 0
let storedBytes: i64 = 0
let itemCount: u32 = 0
let hand = changetype<CacheItem>(0)
let hits: u64 = 0
let misses: u64 = 0

/** Followed by its contents. */
@unmanaged
export class CacheItem {
  next: CacheItem = changetype<CacheItem>(0)
  previous: CacheItem = changetype<CacheItem>(0)
  slot: usize = 0
  /** A block pins the index that holds its slot. */
  parent: usize = 0
  length: usize = 0
  pins: u32 = 0
  /** The value of `readCount` when the item was last read. It may wrap. */
  usedAt: u32 = 0
  recentlyUsed: bool = false
  /** It may wrap. */
  hitCount: u16 = 0

  @inline
  get contents(): usize {
    return changetype<usize>(this) + ITEM_HEADER_BYTES
  }
}

const ITEM_HEADER_BYTES: usize = 32
/** However few items there are, one that is read again within this many reads is hot. */
const HOT_READS: u32 = 4
/** See `deservesUnpacking`. */
const POPULAR_HITS: u16 = 6

function readCount(): u32 {
  return <u32>(hits + misses)
}

/**
 * Whether a compressed block that is read again should be kept unpacked, at `plainLength`: the cache has space, or the
 * block is hot. Where the cache can hold much of the data packed but not all of it unpacked, every block that is
 * unpacked ends up costing another its place. Then a short burst of reads is not enough.
 */
export function deservesUnpacking(item: CacheItem, plainLength: usize): bool {
  const allFitUnpacked = <u64>storedBytes * <u64>plainLength <= <u64>limitBytes * <u64>item.length
  const muchFitsPacked = storedBytes < 4 * <i64>limitBytes
  if (muchFitsPacked && !allFitUnpacked && item.hitCount < POPULAR_HITS) return false
  return usedBytes < limitBytes - (limitBytes >> 4) || readCount() - item.usedAt <= max(itemCount >> 7, HOT_READS)
}

/** Keeps count of the data bytes in all the tables that the kernel knows. */
export function cacheCountStored(change: i64): void {
  storedBytes += change
}

export function countHit(item: CacheItem): void {
  item.usedAt = readCount()
  item.recentlyUsed = true
  item.hitCount++
  hits++
}

export function countMiss(): void {
  misses++
}

/** Call `cacheEvictFor` first. The item is added even if it exceeds the limit, since a read is waiting for it. */
export function cacheAdd(slot: usize, parent: usize, length: usize): CacheItem {
  // Growing memory is slow, so reserve for the cache's further growth: up to its limit, or 16 times its size.
  const laterBytes = usedBytes < limitBytes ? <usize>min<u64>(limitBytes - usedBytes, (<u64>usedBytes) << 4) : 0
  const item = changetype<CacheItem>(allocateExpecting(ITEM_HEADER_BYTES + length, laterBytes))
  item.slot = slot
  item.parent = parent
  item.length = length
  item.pins = 0
  item.usedAt = readCount()
  item.recentlyUsed = false
  item.hitCount = 0
  if (parent) changetype<CacheItem>(parent).pins++
  if (itemCount++ === 0) {
    hand = item
    item.previous = item
  }
  item.previous = hand.previous
  item.next = hand
  item.previous.next = item
  hand.previous = item
  usedBytes += ITEM_HEADER_BYTES + length
  store<CacheItem>(slot, item)
  return item
}

export function cacheRemove(item: CacheItem): void {
  if (hand === item) hand = item.next
  item.previous.next = item.next
  item.next.previous = item.previous
  if (item.parent) changetype<CacheItem>(item.parent).pins--
  store<usize>(item.slot, 0)
  itemCount--
  usedBytes -= ITEM_HEADER_BYTES + item.length
  release(changetype<usize>(item))
}

/** Evicts until `bytes` more would fit, or all that is left is pinned. */
export function cacheEvictFor(bytes: usize): void {
  for (let steps = itemCount * 3; steps > 0 && itemCount > 0; steps--) {
    if (usedBytes + bytes + ITEM_HEADER_BYTES <= limitBytes) return
    const item = hand
    hand = item.next
    if (item.recentlyUsed) item.recentlyUsed = false
    else if (item.pins === 0) cacheRemove(item)
  }
}

export function cacheSetLimit(bytes: usize): void {
  limitBytes = bytes
}

export function cacheCounts(): void {
  cacheEvictFor(0)
  setResult(Slot.LENGTH, usedBytes)
  setResult(Slot.HITS, hits)
  setResult(Slot.MISSES, misses)
}
