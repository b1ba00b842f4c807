// A block stores each key as what it adds to the key before. Every so many entries comes a restart, an entry with
// its whole key, where a search can begin.
//
//   block = entry*, u32 restart offset*, u32 restart count
//   entry = varint shared, varint unshared, varint value length, key suffix, value
//
// The suffix includes the key's trailer.
import { Buffer, Bytes } from '../base/bytes'
import { TRAILER_BYTES } from '../base/entry'
import { create, release } from '../base/heap'

const MAX_HEADER_BYTES: usize = 15

@unmanaged
export class BlockBuilder {
  contents: Buffer = changetype<Buffer>(0)
  restarts: Buffer = changetype<Buffer>(0)
  /** Not cleared by `reset`: it becomes the key of the block's index entry. */
  lastKey: Buffer = changetype<Buffer>(0)
  restartInterval: i32 = 0
  untilRestart: i32 = 0

  static create(restartInterval: i32): BlockBuilder {
    const builder = create<BlockBuilder>()
    builder.contents = Buffer.create()
    builder.restarts = Buffer.create()
    builder.lastKey = Buffer.create()
    builder.restartInterval = restartInterval
    return builder
  }

  free(): void {
    this.contents.free()
    this.restarts.free()
    this.lastKey.free()
    release(changetype<usize>(this))
  }

  @inline
  get bytes(): usize {
    return this.contents.length + this.restarts.length + 4
  }

  /** Returns whether the key is the same as the one before. */
  @inline
  add(key: usize, keyLength: usize, trailer: u64, value: usize, valueLength: usize): bool {
    const contents = this.contents
    const lastKey = this.lastKey
    let shared = Bytes.sharedLength(key, lastKey.start, min(keyLength, lastKey.length))
    const repeated = shared === keyLength && shared === lastKey.length
    lastKey.assign(key, keyLength)
    if (this.untilRestart === 0) {
      store<u32>(this.restarts.extend(4), contents.length)
      this.untilRestart = this.restartInterval
      shared = 0
    }
    this.untilRestart--

    const suffixLength = keyLength - shared
    const unshared = suffixLength + TRAILER_BYTES
    let at = contents.reserve(MAX_HEADER_BYTES + unshared + valueLength)
    if ((shared | unshared | valueLength) < 0x80) {
      store<u32>(at, shared | (unshared << 8) | (valueLength << 16))
      at += 3
    } else {
      at = Bytes.writeVarint(Bytes.writeVarint(Bytes.writeVarint(at, shared), unshared), valueLength)
    }
    Bytes.copy(at, key + shared, suffixLength)
    store<u64>(at + suffixLength, trailer)
    Bytes.copyLong(at + unshared, value, valueLength)
    contents.length = at + unshared + valueLength - contents.start
    return repeated
  }

  /** Completes `contents`. Read it, then `reset`. */
  finish(): void {
    const restarts = this.restarts
    if (restarts.length === 0) store<u32>(restarts.extend(4), 0)
    this.contents.append(restarts.start, restarts.length)
    store<u32>(this.contents.extend(4), restarts.length >> 2)
  }

  reset(): void {
    this.contents.length = 0
    this.restarts.length = 0
    this.untilRestart = 0
  }
}
