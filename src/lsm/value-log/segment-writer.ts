import { ByteWriter } from '../../base/byte-writer.ts'
import type { ValueAddress } from '../../base/entry.ts'
import { MIB } from '../../base/limits.ts'
import { takeChunk } from '../../base/memory/chunks.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { writeValueRecord } from './record.ts'

/** The ids that a subtask may use are fixed ahead, so its tables come out the same wherever it runs. */
export interface SegmentRange {
  first: number
  count: number
  limitBytes: number
}

export interface WrittenSegment {
  segment: number
  bytes: number
}

/** Writes one subtask's large values. `emit` takes over the bytes, and is told where a segment ends. */
export class SegmentWriter {
  readonly written: WrittenSegment[] = []
  readonly #kernel: Kernel
  readonly #range: SegmentRange
  readonly #emit: (bytes: Uint8Array, ends: boolean) => void
  #out = new ByteWriter(0)
  #segmentBytes = 0

  constructor(kernel: Kernel, range: SegmentRange, emit: (bytes: Uint8Array, ends: boolean) => void) {
    this.#kernel = kernel
    this.#range = range
    this.#emit = emit
  }

  add(key: Uint8Array, value: Uint8Array): ValueAddress {
    const { first, count, limitBytes } = this.#range
    if (this.#segmentBytes >= limitBytes && this.written.length < count - 1) this.finish()
    else if (this.#out.length + value.length > MIB) this.#pass(false)
    if (this.#out.length === 0) this.#out = new ByteWriter(takeChunk(Math.min(MIB, limitBytes) + key.length + 64))
    const bytes = writeValueRecord(this.#kernel, this.#out, key, value)
    this.#segmentBytes += bytes
    return { segment: first + this.written.length, offset: this.#segmentBytes - bytes, bytes }
  }

  finish(): void {
    if (this.#segmentBytes === 0) return
    this.#pass(true)
    this.written.push({ segment: this.#range.first + this.written.length, bytes: this.#segmentBytes })
    this.#segmentBytes = 0
  }

  #pass(ends: boolean): void {
    if (this.#out.length > 0) this.#emit(this.#out.view(), ends)
    this.#out = new ByteWriter(0)
  }
}
