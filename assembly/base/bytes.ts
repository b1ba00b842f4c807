// Copying and comparing, sixteen bytes at a time. Any of these may read up to 64 bytes past its input.
import { allocate, create, release } from './heap'

/** What `Bytes.copy` may overwrite past its target's end, plus space for a trailer. */
export const SLACK_BYTES: usize = 80

/** Keeps the compilers from removing the loads of a prefetch. */
const prefetchSink = memory.data(4, 4)

/** For each distance below 16, the sixteen numbers `i % distance`. */
const repeatOrders = memory.data(256, 16)
for (let i: usize = 16; i < 256; i++) store<u8>(repeatOrders + i, (i & 15) % (i >> 4))

/** For each length up to 16, the order of bytes that `abbreviate` wants. 0x80 stands for a zero. */
const abbreviationOrders = memory.data(17 * 16, 16)
for (let i: usize = 0; i < 17 * 16; i++)
  store<u8>(abbreviationOrders + i, ((i & 15) ^ 7) < i >> 4 ? (i & 15) ^ 7 : 0x80)

const onesThenZeros = memory.data<i64>([-1, -1, 0, 0], 16)

/** Static methods, because the formatter cannot parse `@inline` on a free function. */
@unmanaged
export class Bytes {
  /** The target needs slack. The `length` bytes must not overlap. */
  @inline
  static copy(target: usize, input: usize, length: usize): void {
    if (length > 32) {
      Bytes.copyLong(target, input, length)
      return
    }
    const second = v128.load(input, 16)
    v128.store(target, v128.load(input))
    v128.store(target, second, 16)
  }

  /** The same, for lengths that are mostly above 32. */
  @inline
  static copyLong(target: usize, input: usize, length: usize): void {
    if (length > 1024) {
      memory.copy(target, input, length)
      return
    }
    const end = input + length
    do {
      // Loads first: one that follows a store to the same bytes would stall.
      const second = v128.load(input, 16)
      const third = v128.load(input, 32)
      const fourth = v128.load(input, 48)
      v128.store(target, v128.load(input))
      v128.store(target, second, 16)
      v128.store(target, third, 32)
      v128.store(target, fourth, 48)
      target += 64
      input += 64
    } while (input < end)
  }

  /** Copies from `distance` bytes before `target`, which needs slack. Where the two overlap, the pattern repeats. */
  @inline
  static repeat(target: usize, distance: usize, length: usize): void {
    let at: usize = 0
    if (distance >= length) {
      Bytes.copy(target, target - distance, length)
    } else if (distance >= 16) {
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
    let shared = Bytes.sharedOfSixteen(a, b)
    if (shared === 16) {
      for (let more = shared; more === 16 && shared < limit; shared += more)
        more = Bytes.sharedOfSixteen(a + shared, b + shared)
    }
    return min(shared, limit)
  }

  @inline
  static sharedOfSixteen(a: usize, b: usize): usize {
    return <usize>ctz(~i8x16.bitmask(i8x16.eq(v128.load(a), v128.load(b))))
  }

  @inline
  static compare(a: usize, aLength: usize, b: usize, bLength: usize): i32 {
    const limit = min(aLength, bLength)
    const shared = Bytes.sharedLength(a, b, limit)
    return shared < limit ? <i32>load<u8>(a + shared) - <i32>load<u8>(b + shared) : <i32>aLength - <i32>bLength
  }

  /** An abbreviated key: the first 16 bytes, padded with zeros, as two big-endian words that compare as they do. */
  @inline
  static abbreviate(first: v128, length: usize): v128 {
    return i8x16.swizzle(first, v128.load(abbreviationOrders + (min<usize>(length, 16) << 4)))
  }

  /** The first `count` bytes of `a`, and the rest of `b`. `count` is at most 16. */
  @inline
  static splice(a: v128, b: v128, count: usize): v128 {
    return v128.bitselect(a, b, v128.load(onesThenZeros + 16 - count))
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
  return Bytes.compare(a, aLength, b, bLength)
}

export function isAscii(start: usize, length: usize): bool {
  let at: usize = 0
  for (; at + 64 <= length; at += 64) {
    const first = v128.or(v128.load(start + at), v128.load(start + at, 16))
    if (i8x16.bitmask(v128.or(first, v128.or(v128.load(start + at, 32), v128.load(start + at, 48))))) return false
  }
  for (; at < length; at += 16) {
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
    const length = this.length
    if (length + bytes > this.capacity) this.grow(length + bytes)
    return this.start + length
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
    if (length > this.capacity) this.grow(length)
    this.length = length
    Bytes.copy(this.start, input, length)
  }

  grow(needed: usize): void {
    this.capacity = max(needed, this.capacity * 2)
    const moved = allocate(this.capacity + SLACK_BYTES)
    memory.copy(moved, this.start, this.length)
    release(this.start)
    this.start = moved
  }
}
