/** A Blob whose bytes belong before the byte `at`, and are put there once they have been read. */
export interface DeferredBlob {
  blob: Blob
  size: number
  at: number
}

/** A growable buffer. `bytes` is replaced when it grows, so read it again after `reserve`. */
export class ByteWriter {
  bytes: Uint8Array
  length = 0
  /** In order. Only a writer whose owner will put the bytes in has a list, and others refuse such a Blob. */
  deferred: DeferredBlob[] | undefined
  deferredBytes = 0

  /** Takes a capacity, or bytes to write over. */
  constructor(initial: number | Uint8Array = 256) {
    this.bytes = typeof initial === 'number' ? new Uint8Array(initial) : initial
  }

  /** The length once the deferred bytes are in. */
  get fullLength(): number {
    return this.length + this.deferredBytes
  }

  reserve(extraBytes: number): void {
    const needed = this.length + extraBytes
    if (needed <= this.bytes.length) return
    const grown = new Uint8Array(Math.max(needed + 64, this.bytes.length * 2))
    grown.set(this.view())
    this.bytes = grown
  }

  byte(value: number): void {
    this.reserve(1)
    this.bytes[this.length++] = value
  }

  /** Seven bits a byte, low group first. Takes any safe integer from zero up. */
  varint(value: number): void {
    this.reserve(8)
    const { bytes } = this
    let at = this.length
    let rest = value
    // A shift takes only 32 bits, but a mask is right for the low bits of any integer.
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 0x80)) bytes[at++] = (rest & 0x7f) | 0x80
    let low = rest | 0
    for (; low >= 0x80; low >>= 7) bytes[at++] = low | 0x80
    bytes[at] = low
    this.length = at + 1
  }

  /** A little-endian unsigned integer of `width` bytes. */
  fixed(value: number, width: number): void {
    this.reserve(width)
    writeFixed(this.bytes, this.length, value, width)
    this.length += width
  }

  raw(source: Uint8Array): void {
    this.reserve(source.length)
    this.bytes.set(source, this.length)
    this.length += source.length
  }

  /** The same for a part of `source`. A short one is copied sooner than a view of it is made. */
  rawPart(source: Uint8Array, start: number, end: number): void {
    this.reserve(end - start)
    const { bytes, length } = this
    if (end - start > 48) bytes.set(source.subarray(start, end), length)
    else for (let at = start; at < end; at++) bytes[length + at - start] = source[at]
    this.length = length + end - start
  }

  /** The length as a varint, then the bytes. */
  sized(source: Uint8Array): void {
    this.varint(source.length)
    this.raw(source)
  }

  /** Moves the bytes from `start` to the end up or down. */
  moveTail(start: number, distance: number): void {
    this.reserve(distance)
    this.bytes.copyWithin(start + distance, start, this.length)
    this.length += distance
    const { deferred = [] } = this
    for (let i = deferred.length - 1; i >= 0 && deferred[i].at > start; i--) deferred[i].at += distance
  }

  /** What was written, valid until the next write. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length)
  }

  copy(): Uint8Array {
    return this.bytes.slice(0, this.length)
  }
}

export function writeFixed(target: Uint8Array, at: number, value: number, width: number): void {
  const high = Math.floor(value / 2 ** 32)
  for (let i = 0; i < width; i++) target[at + i] = (i < 4 ? value : high) >>> (8 * (i & 3))
}
