// The kernel's allocator: free lists by size class, with neighbours joined when they are freed.
//
//   chunk = u32 size (bit 0: free), u32 size of the chunk before, payload
//
// A free chunk's payload holds its two list links. A used chunk of size 0 ends the heap. Some memory always
// follows it, so that 64 bytes may be read from any allocated byte on.

const HEADER_BYTES: usize = 8
const MIN_CHUNK_BYTES: usize = 32
const END_PADDING_BYTES: usize = 128
const PAGE_BYTES: usize = 65536
const MAX_REQUEST_BYTES: usize = 1 << 30
const FREE: usize = 1

// Eight classes for each power of two.
const CLASS_COUNT: usize = 256
const firstChunks = memory.data(<i32>CLASS_COUNT * 4, 8)
const filledLists = memory.data(<i32>CLASS_COUNT / 8, 8)

let heapEnd: usize = 0
let expectedBytes: usize = 0

@unmanaged
class Chunk {
  sizeAndFlag: usize = 0
  sizeBefore: usize = 0
  next: usize = 0
  previous: usize = 0
}

function chunkAt(address: usize): Chunk {
  return changetype<Chunk>(address)
}

function classOf(size: usize): usize {
  const power = <usize>31 - clz(size)
  return (power << 3) | ((size >> (power - 3)) & 7)
}

function setSize(address: usize, size: usize, flag: usize): void {
  chunkAt(address).sizeAndFlag = size | flag
  chunkAt(address + size).sizeBefore = size
}

function toggleFilled(sizeClass: usize): void {
  const word = filledLists + ((sizeClass >> 5) << 2)
  store<u32>(word, load<u32>(word) ^ (1 << (<u32>(sizeClass & 31))))
}

function link(address: usize, size: usize): void {
  setSize(address, size, FREE)
  const sizeClass = classOf(size)
  const first = load<usize>(firstChunks + (sizeClass << 2))
  chunkAt(address).next = first
  chunkAt(address).previous = 0
  if (first) chunkAt(first).previous = address
  else toggleFilled(sizeClass)
  store<usize>(firstChunks + (sizeClass << 2), address)
}

/** Takes a free chunk off its list and returns its size. */
function unlink(address: usize): usize {
  const chunk = chunkAt(address)
  const size = chunk.sizeAndFlag & ~FREE
  if (chunk.next) chunkAt(chunk.next).previous = chunk.previous
  if (chunk.previous) {
    chunkAt(chunk.previous).next = chunk.next
  } else {
    const sizeClass = classOf(size)
    store<usize>(firstChunks + (sizeClass << 2), chunk.next)
    if (!chunk.next) toggleFilled(sizeClass)
  }
  return size
}

/** Frees a chunk and returns the free chunk that it became part of. */
function join(address: usize, size: usize): usize {
  if (chunkAt(address + size).sizeAndFlag & FREE) size += unlink(address + size)
  const before = address - chunkAt(address).sizeBefore
  if (before !== address && chunkAt(before).sizeAndFlag & FREE) {
    size += unlink(before)
    address = before
  }
  link(address, size)
  return address
}

function findFree(size: usize): usize {
  let sizeClass = classOf(size)
  // A class covers a range of sizes, so its first chunk may be too small. Any chunk of a higher class will do.
  const first = load<usize>(firstChunks + (sizeClass << 2))
  if (first && chunkAt(first).sizeAndFlag >= size) return first
  for (sizeClass++; sizeClass < CLASS_COUNT; sizeClass = (sizeClass | 31) + 1) {
    const filled = load<u32>(filledLists + ((sizeClass >> 5) << 2)) >> <u32>(sizeClass & 31)
    if (filled) return load<usize>(firstChunks + ((sizeClass + <usize>ctz(filled)) << 2))
  }
  return 0
}

function grow(size: usize): usize {
  if (!heapEnd) heapEnd = (__heap_base + 15) & ~15
  // Each growth may cost the host a full garbage collection, while pages cost nothing until they are touched.
  const neededPages = <i32>(size / PAGE_BYTES) + 1
  const stepPages = max(memory.size() >> 2, 4)
  const sparePages = max(<i32>(expectedBytes / PAGE_BYTES), min(stepPages, 1024))
  if (memory.grow(max(neededPages, sparePages)) < 0 && memory.grow(neededPages) < 0) return 0
  const added = heapEnd
  heapEnd = <usize>memory.size() * PAGE_BYTES - END_PADDING_BYTES
  return join(added, heapEnd - added)
}

/** Returns 0 where memory has run out. */
export function tryAllocate(bytes: usize): usize {
  if (bytes > MAX_REQUEST_BYTES) return 0
  const size = max((bytes + HEADER_BYTES + 15) & ~15, MIN_CHUNK_BYTES)
  let address = findFree(size)
  if (!address) address = grow(size)
  if (!address) return 0
  const found = unlink(address)
  if (found - size < MIN_CHUNK_BYTES) {
    setSize(address, found, 0)
  } else {
    setSize(address, size, 0)
    link(address + size, found - size)
  }
  return address + HEADER_BYTES
}

export function allocate(bytes: usize): usize {
  const address = tryAllocate(bytes)
  if (!address) unreachable()
  return address
}

/** For the first of many allocations that will take `laterBytes` more: memory grows once for them all. */
export function allocateExpecting(bytes: usize, laterBytes: usize): usize {
  expectedBytes = laterBytes
  const address = allocate(bytes)
  expectedBytes = 0
  return address
}

export function allocateZeroed(bytes: usize): usize {
  const address = allocate(bytes)
  for (let at: usize = 0; at < bytes; at += 8) store<u64>(address + at, 0)
  return address
}

export function release(address: usize): void {
  if (address) join(address - HEADER_BYTES, chunkAt(address - HEADER_BYTES).sizeAndFlag)
}

/** A zeroed struct. */
export function create<T>(): T {
  return changetype<T>(allocateZeroed(offsetof<T>()))
}
