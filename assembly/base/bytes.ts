// Copying and comparing, sixteen bytes at a time. Any of these may read up to 15 bytes past its input.
import { allocate, create, release } from './heap'

/** What `Bytes.copy` may overwrite past its target's end, plus space for a trailer. */
export const SLACK_BYTES: usize = 32

/** Keeps the compilers from removing the loads of a prefetch. */
const prefetchSink = memory.data(4, 4)

/** For each distance below 16, the sixteen numbers `i % distance`. */
const repeatOrders = memory.data(256, 16)
for (let i: usize = 16; i < 256; i++) store<u8>(repeatOrders + i, (i & 15) % (i >> 4))

/** Static methods, because the formatter cannot parse `@inline` on a free function. */
@unmanaged
export class Bytes {
  /** The target needs slack. */
  @inline
  static copy(target: usize, input: usize, length: usize): void {
    if (length > 512) {
      memory.copy(target, input, length)
      return
    }
    let at: usize = 0
    do {
      v128.store(target + at, v128.load(input + at))
      at += 16
    } while (at < length)
  }

  /** Copies from `distance` bytes before `target`, which needs slack. Where the two overlap, the pattern repeats. */
  @inline
  static repeat(target: usize, distance: usize, length: usize): void {
    let at: usize = 0
    if (distance >= 16) {
      do {
        v128.store(target + at, v128.load(target + at - distance))
        at += 16
      } while (at < length)
    } else {
      const order = v128.load(repeatOrders + (distance << 4))
      const pattern = i8x16.swizzle(v128.load(target - distance), order)
      const wholeRepeats = <usize>15 - <usize>i8x16.extract_lane_u(order, 15)
      for (; at < length; at += wholeRepeats) v128.store(target + at, pattern)
    }
  }

  @inline
  static sharedLength(a: usize, b: usize, limit: usize): usize {
    let at: usize = 0
    while (at < limit) {
      const differing = i8x16.bitmask(i8x16.ne(v128.load(a + at), v128.load(b + at)))
      if (differing) {
        at += <usize>ctz(differing)
        break
      }
      at += 16
    }
    return min(at, limit)
  }

  /** An abbreviated key: the first 16 bytes, padded with zeros, as two big-endian words that compare as they do. */
  @inline
  static abbreviate(key: usize, length: usize): v128 {
    const order = i8x16(7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8)
    const present = i8x16.lt_s(order, i8x16.splat(<i8>min<usize>(length, 16)))
    return v128.and(i8x16.swizzle(v128.load(key), order), present)
  }

  /**
   * WebAssembly has no prefetch. Loads that nothing waits for do the same: their cache misses overlap, where a
   * search would meet them one after another.
   */
  @inline
  static prefetch(start: usize, end: usize): void {
    let sum: u32 = 0
    for (let at = start; at < end; at += 64) sum += load<u8>(at)
    store<u32>(prefetchSink, sum)
  }

  /** Returns the address after the number. */
  @inline
  static writeVarint(at: usize, value: usize): usize {
    while (value >= 0x80) {
      store<u8>(at++, value | 0x80)
      value >>= 7
    }
    store<u8>(at, value)
    return at + 1
  }
}

export function compareBytes(a: usize, aLength: usize, b: usize, bLength: usize): i32 {
  const limit = min(aLength, bLength)
  const shared = Bytes.sharedLength(a, b, limit)
  return shared < limit ? <i32>load<u8>(a + shared) - <i32>load<u8>(b + shared) : <i32>aLength - <i32>bLength
}

export function isAscii(start: usize, length: usize): bool {
  for (let at: usize = 0; at < length; at += 16) {
    const high = i8x16.bitmask(v128.load(start + at))
    if (high) return at + <usize>ctz(high) >= length
  }
  return true
}

/** Set by `readVarint`: the address after the number, or `end + 1` if it was cut short or too long. */
export let varintEnd: usize = 0

export function readVarint(at: usize, end: usize): u64 {
  let value: u64 = 0
  for (let shift: u64 = 0; shift < 56 && at < end; shift += 7) {
    const byte = <u64>load<u8>(at++)
    value |= (byte & 0x7f) << shift
    if (byte < 0x80) {
      varintEnd = at
      return value
    }
  }
  varintEnd = end + 1
  return 0
}

/** Growable bytes, always followed by slack. */
@unmanaged
export class Buffer {
  start: usize = 0
  length: usize = 0
  capacity: usize = 0

  static create(capacity: usize = 64): Buffer {
    const buffer = create<Buffer>()
    buffer.grow(capacity)
    return buffer
  }

  free(): void {
    release(this.start)
    release(changetype<usize>(this))
  }

  /** Grows, if need be, to hold `bytes` more. Returns where they go. */
  @inline
  reserve(bytes: usize): usize {
    if (this.length + bytes > this.capacity) this.grow(this.length + bytes)
    return this.start + this.length
  }

  /** Like `reserve`, and counts them as written. */
  @inline
  extend(bytes: usize): usize {
    const at = this.reserve(bytes)
    this.length += bytes
    return at
  }

  append(input: usize, length: usize): void {
    Bytes.copy(this.extend(length), input, length)
  }

  @inline
  assign(input: usize, length: usize): void {
    this.length = 0
    Bytes.copy(this.extend(length), input, length)
  }

  grow(needed: usize): void {
    this.capacity = max(needed, this.capacity * 2)
    const moved = allocate(this.capacity + SLACK_BYTES)
    memory.copy(moved, this.start, this.length)
    release(this.start)
    this.start = moved
  }
}
