// Data blocks in plain JavaScript, tuned: no allocation per entry, and bytes compared and copied a word at a time.
//
//   block = entry*, u32 restart offset*, u32 restart count
//   entry = varint shared, varint unshared, varint value length, key suffix, value
//   key   = user key, u64 (sequence * 256 + type)
const BLOCK_BYTES = 4096
const RESTART_INTERVAL = 16
const SLAB_BYTES = 1 << 20
const MAX_KEY_BYTES = 65536 + 32
const MAX_HEADER_BYTES = 15

export const TRAILER_BYTES = 8

export const viewOf = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

/** Copies whole words, so it may touch three bytes past the end on both sides. A block's restart count absorbs that. */
function copy(from, fromAt, to, toAt, length) {
  let done = 0
  for (; done + 16 <= length; done += 16) {
    to.setInt32(toAt + done, from.getInt32(fromAt + done, true), true)
    to.setInt32(toAt + done + 4, from.getInt32(fromAt + done + 4, true), true)
    to.setInt32(toAt + done + 8, from.getInt32(fromAt + done + 8, true), true)
    to.setInt32(toAt + done + 12, from.getInt32(fromAt + done + 12, true), true)
  }
  for (; done < length; done += 4) to.setInt32(toAt + done, from.getInt32(fromAt + done, true), true)
}

/** How many leading bytes are equal, up to `limit`. */
export function commonPrefix(a, b, limit) {
  for (let at = 0; at < limit; at += 4) {
    const difference = a.getInt32(at) ^ b.getInt32(at)
    if (difference !== 0) return Math.min(limit, at + (Math.clz32(difference) >> 3))
  }
  return limit
}

/** Steps through a run of blocks. The value is `valueLength` bytes of `block` from `valueAt`. */
export class RunCursor {
  key = new DataView(new ArrayBuffer(MAX_KEY_BYTES))
  keyLength = 0
  block = this.key
  valueAt = 0
  valueLength = 0
  done = false
  #blocks
  #nextBlock = 0
  #at = 0
  #end = 0

  constructor(blocks) {
    this.#blocks = blocks
    this.next()
  }

  next() {
    while (this.#at >= this.#end) {
      if (this.#nextBlock === this.#blocks.length) {
        this.done = true
        return
      }
      const bytes = this.#blocks[this.#nextBlock++]
      this.block = viewOf(bytes)
      this.#at = 0
      this.#end = bytes.length - 4 - 4 * this.block.getInt32(bytes.length - 4, true)
    }
    const header = this.block.getInt32(this.#at, true)
    let shared = header & 0xff
    let unshared = (header >> 8) & 0xff
    if ((header & 0x808080) === 0) {
      this.valueLength = (header >> 16) & 0xff
      this.#at += 3
    } else {
      shared = this.#varint()
      unshared = this.#varint()
      this.valueLength = this.#varint()
    }
    copy(this.block, this.#at, this.key, shared, unshared)
    this.keyLength = shared + unshared
    this.valueAt = this.#at + unshared
    this.#at = this.valueAt + this.valueLength
  }

  #varint() {
    let value = 0
    for (let shift = 0; ; shift += 7) {
      const byte = this.block.getUint8(this.#at++)
      value |= (byte & 0x7f) << shift
      if (byte < 0x80) return value
    }
  }
}

/** Builds blocks from sorted entries, as views of large slabs. */
export class RunBuilder {
  lastKey = new DataView(new ArrayBuffer(MAX_KEY_BYTES))
  lastKeyLength = 0
  #blocks = []
  #slab = new DataView(new ArrayBuffer(0))
  #slabBytes = 0
  #start = 0
  #at = 0
  #entries = 0
  #restarts = new Int32Array(BLOCK_BYTES)
  #restartCount = 0

  /** `common` is the prefix that the entry's key shares with `lastKey`. */
  add({ key, keyLength, block, valueAt, valueLength }, common) {
    this.#reserve(MAX_HEADER_BYTES + keyLength + valueLength + 4 * (this.#restartCount + 3))
    let shared = common
    if (this.#entries++ % RESTART_INTERVAL === 0) {
      this.#restarts[this.#restartCount++] = this.#at - this.#start
      shared = 0
    }
    const unshared = keyLength - shared
    if ((shared | unshared | valueLength) < 0x80) {
      this.#slab.setInt32(this.#at, shared | (unshared << 8) | (valueLength << 16), true)
      this.#at += 3
    } else {
      for (const length of [shared, unshared, valueLength]) this.#varint(length)
    }
    copy(key, shared, this.#slab, this.#at, unshared)
    copy(block, valueAt, this.#slab, this.#at + unshared, valueLength)
    this.#at += unshared + valueLength
    copy(key, common, this.lastKey, common, keyLength - common)
    this.lastKeyLength = keyLength
    if (this.#at - this.#start + 4 * (this.#restartCount + 1) >= BLOCK_BYTES) this.#cut()
  }

  finish() {
    if (this.#entries > 0) this.#cut()
    return this.#blocks
  }

  #reserve(bytes) {
    if (this.#at + bytes <= this.#slabBytes) return
    const started = new Uint8Array(this.#slab.buffer, this.#start, this.#at - this.#start)
    const slab = new Uint8Array(SLAB_BYTES + bytes)
    slab.set(started)
    this.#slab = viewOf(slab)
    this.#slabBytes = slab.length
    this.#start = 0
    this.#at = started.length
  }

  #varint(value) {
    for (; value >= 0x80; value >>>= 7) this.#slab.setUint8(this.#at++, value | 0x80)
    this.#slab.setUint8(this.#at++, value)
  }

  #cut() {
    this.#restarts[this.#restartCount] = this.#restartCount
    for (let index = 0; index <= this.#restartCount; index++, this.#at += 4) {
      this.#slab.setInt32(this.#at, this.#restarts[index], true)
    }
    this.#blocks.push(new Uint8Array(this.#slab.buffer, this.#start, this.#at - this.#start))
    this.#start = this.#at
    this.#entries = 0
    this.#restartCount = 0
  }
}
