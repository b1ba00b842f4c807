// An entry is a key, a u64 trailer (sequence * 256 + type) and a value. The value of type 17 opens with a form:
//
//   0  varint expiry, value
//   1  address: varint segment, varint offset, varint size, 0
//   2  varint expiry, address
//   3  varint expiry, operand
import { Bytes, compareBytes, readVarint, varintEnd } from './bytes'

export const TRAILER_BYTES: usize = 8

export const DELETE = 0
export const PUT = 1
export const MERGE = 2
export const EXTENDED = 17
/** Further results of `ValueKind.read`. They are never stored as a type. */
export const ADDRESS = 3
export const MALFORMED = 4

export const NEVER = Infinity

/** A key with its abbreviation (see `Bytes.abbreviate`), which decides most comparisons by itself. */
@unmanaged
export class Key {
  high: u64 = 0
  low: u64 = 0
  key: usize = 0
  keyLength: usize = 0

  @inline
  setKey(key: usize, length: usize): void {
    this.setLoadedKey(v128.load(key), key, length)
  }

  /** `first` is the key's first 16 bytes. */
  @inline
  setLoadedKey(first: v128, key: usize, length: usize): void {
    const abbreviated = Bytes.abbreviate(first, length)
    this.high = <u64>i64x2.extract_lane(abbreviated, 0)
    this.low = <u64>i64x2.extract_lane(abbreviated, 1)
    this.key = key
    this.keyLength = length
  }

  /**
   * The eight bytes after the first `skipped`, as a number. Keys that share those bytes are in their digests' order.
   */
  @inline
  digest(skipped: usize): u64 {
    return <u64>i64x2.extract_lane(Bytes.abbreviate(v128.load(this.key + skipped), this.keyLength - skipped), 0)
  }

  /** `abbreviated` is the address of another key's two words. Zero where they equal this key's. */
  @inline
  compareAbbreviated(abbreviated: usize): i32 {
    const high = load<u64>(abbreviated)
    const sameHigh = this.high === high
    const own = select(this.low, this.high, sameHigh)
    const other = select(load<u64>(abbreviated, 8), high, sameHigh)
    return <i32>(own > other) - <i32>(own < other)
  }

  /**
   * All ones where this abbreviated key is the greater, else zero. Arithmetic, as a `select` may compile to a branch.
   */
  @inline
  followsMask(abbreviated: usize): usize {
    const high = load<u64>(abbreviated)
    return (
      0 - (<usize>(this.high > high) | (<usize>(this.high === high) & <usize>(this.low > load<u64>(abbreviated, 8))))
    )
  }

  /** Faster than `compare` where the answer can be predicted. */
  @inline
  isBefore(other: Key): bool {
    if (this.high !== other.high) return this.high < other.high
    if (this.low !== other.low) return this.low < other.low
    return Bytes.compare(this.key, this.keyLength, other.key, other.keyLength) < 0
  }

  @inline
  compare(other: Key): i32 {
    const order = this.compareAbbreviated(changetype<usize>(other))
    return order ? order : compareBytes(this.key, this.keyLength, other.key, other.keyLength)
  }
}

@unmanaged
export class Entry extends Key {
  trailer: u64 = 0
  value: usize = 0
  valueLength: usize = 0
}

/** Set by `ValueKind.read`: the value, operand or address without its form and expiry. */
export let payload: usize = 0
export let payloadLength: usize = 0
export let expiresAt: f64 = NEVER

@unmanaged
export class ValueKind {
  /** DELETE, PUT, MERGE, ADDRESS or MALFORMED. */
  @inline
  static read(trailer: u64, value: usize, length: usize): i32 {
    payload = value
    payloadLength = length
    expiresAt = NEVER
    const type = <i32>trailer & 0xff
    if (type <= MERGE) return type
    return type === EXTENDED ? readExtended(value, value + length) : MALFORMED
  }
}

function readExtended(value: usize, end: usize): i32 {
  const form = load<u8>(value)
  payload = value + 1
  if (form !== 1) {
    expiresAt = <f64>readVarint(payload, end)
    payload = varintEnd
  }
  if (payload > end || form > 3) return MALFORMED
  payloadLength = end - payload
  if (form === 0) return PUT
  if (form === 3) return MERGE
  let at = payload
  for (let field = 0; field < 4; field++) {
    readVarint(at, end)
    at = varintEnd
  }
  return at === end ? ADDRESS : MALFORMED
}
