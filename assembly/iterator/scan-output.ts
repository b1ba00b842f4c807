// A scan's results, gathered for the host to take with one copy.
//
//   batch = values, keys, padding to a multiple of four, (u32 key end, u32 value end)*

import * as Slot from '../../src/kernel/result-slots'
import { Buffer, Bytes, isAscii } from '../base/bytes'
import { Key } from '../base/entry'
import { create, release } from '../base/heap'
import { setResult, setResultSpan } from '../base/result'

const BATCH_BYTES: usize = 256 * 1024
/** Enough for a short range, which would otherwise spend much of its time on growing its buffers. */
const FIRST_BYTES: usize = 8 * 1024

@unmanaged
export class ScanOutput {
  ends: Buffer = changetype<Buffer>(0)
  keys: Buffer = changetype<Buffer>(0)
  values: Buffer = changetype<Buffer>(0)
  /** How many more entries the host wants. */
  wanted: i32 = 0

  static create(): ScanOutput {
    const output = create<ScanOutput>()
    output.ends = Buffer.create(FIRST_BYTES >> 3)
    output.keys = Buffer.create(FIRST_BYTES >> 2)
    output.values = Buffer.create(FIRST_BYTES)
    return output
  }

  free(): void {
    this.ends.free()
    this.keys.free()
    this.values.free()
    release(changetype<usize>(this))
  }

  @inline
  get isFull(): bool {
    return this.wanted <= 0 || this.keys.length + this.values.length >= BATCH_BYTES
  }

  add(key: Key, value: usize, valueLength: usize): void {
    this.addInline(key, value, valueLength)
  }

  /** Returns the key's copy, which lasts until the next entry is added. */
  @inline
  addInline(key: Key, value: usize, valueLength: usize): usize {
    const keyCopy = this.keys.extend(key.keyLength)
    Bytes.copy(keyCopy, key.key, key.keyLength)
    Bytes.copyLong(this.values.extend(valueLength), value, valueLength)
    const at = this.ends.extend(8)
    store<u32>(at, this.keys.length)
    store<u32>(at, this.values.length, 4)
    this.wanted--
    return keyCopy
  }

  /** Puts the batch in the result slots, and starts a new one. */
  drain(): void {
    setResult(Slot.COUNT, this.ends.length >> 3)
    setResult(Slot.KEY_BYTES, this.keys.length)
    setResult(Slot.VALUE_BYTES, this.values.length)
    setResult(Slot.ASCII_KEYS, <i32>isAscii(this.keys.start, this.keys.length))
    setResult(Slot.ASCII_VALUES, <i32>isAscii(this.values.start, this.values.length))
    // The values are the largest part, so they stay where they are.
    const batch = this.values
    batch.append(this.keys.start, this.keys.length)
    batch.extend((0 - batch.length) & 3)
    batch.append(this.ends.start, this.ends.length)
    setResultSpan(Slot.BYTES, batch.start, batch.length)
    this.ends.length = 0
    this.keys.length = 0
    this.values.length = 0
  }
}
