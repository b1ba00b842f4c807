/** Reads what ByteWriter wrote. It throws a RangeError rather than pass `end`; callers give that its code. */
export class ByteReader {
  readonly bytes: Uint8Array
  readonly end: number
  at: number

  constructor(bytes: Uint8Array, start = 0, end = bytes.length) {
    this.bytes = bytes
    this.at = start
    this.end = end
  }

  get done(): boolean {
    return this.at >= this.end
  }

  /** Steps over `length` bytes and returns where they start. */
  skip(length: number): number {
    if (length > this.end - this.at) throw new RangeError('the bytes end too early')
    this.at += length
    return this.at - length
  }

  byte(): number {
    return this.bytes[this.skip(1)]
  }

  varint(): number {
    // Most take a byte or two, and then need no floating point.
    const first = this.byte()
    if (first < 0x80) return first
    const second = this.byte()
    let value = (first & 0x7f) | ((second & 0x7f) << 7)
    if (second < 0x80) return value
    for (let scale = 0x4000; scale < 2 ** 53; scale *= 0x80) {
      const byte = this.byte()
      value += (byte & 0x7f) * scale
      if (byte < 0x80) return value
    }
    throw new RangeError('a number is too long')
  }

  fixed(width: number): number {
    return readFixed(this.bytes, this.skip(width), width)
  }

  /** A view, not a copy. */
  raw(length: number): Uint8Array {
    return this.bytes.subarray(this.skip(length), this.at)
  }

  sized(): Uint8Array {
    return this.raw(this.varint())
  }

  rest(): Uint8Array {
    return this.raw(this.end - this.at)
  }
}

export function readFixed(source: Uint8Array, at: number, width: number): number {
  let value = 0
  for (let i = width - 1; i >= 0; i--) value = value * 256 + source[at + i]
  return value
}
