import type { KeyRange } from '../base/bytes.ts'
import { sum } from '../base/sums.ts'
import { takeBatchBuffer } from './batch-buffers.ts'
import { type Kernel, MAX_SIZE } from './kernel.ts'
import type { KernelReadState } from './read-state.ts'
import type { TableBuilder } from './table-builder.ts'
import { writeFragments } from './tombstone-fragments.ts'

// assembly/iterator/options.ts explains the flags.
export const REVERSE = 1
export const KEYS_ONLY = 2
export const ONE_KEY = 4
export const COMPACT = 8
export const STORED = 16
export const ADDRESSES = 32
export const BYPASS_CACHE = 64
export const SPARE_CACHE = 128

/** Sees every entry. */
export const LATEST = Number.MAX_SAFE_INTEGER

/** About a quarter of a millisecond's work. */
const STEPS_PER_RUN = 2048

export interface CompactionTarget {
  builder: TableBuilder
  tableBytes: number
  largeValueBytes: number
  /** Ascending. */
  snapshots: readonly number[]
  inUseRanges: readonly KeyRange[]
  zeroesSequences: boolean
}

/** After NEED_BLOCKS: the bytes worth reading, the one block in them that is needed, and the read to follow. */
export interface WindowRequest {
  offset: number
  length: number
  blockOffset: number
  blockLength: number
  followingLength: number
}

/** After FOLD, COMBINE, SHORTEN, LARGE_VALUE or STORED_ENTRY. All of it is the caller's own. */
export interface HostRequest {
  key: Uint8Array
  /** The base of a fold, a large value or a stored value. */
  value: Uint8Array | undefined
  /** For a fold, 1 where the base is an address. For a stored entry, its type. */
  kind: number
  expiresAtMs: number
  sequence: number
  /** Oldest first, as are their sequences. */
  operands: { bytes: Uint8Array; bounds: Uint32Array }
  sequences: Float64Array
  /** For a scan's fold, the entry's place in the batch. */
  position: number
}

export interface DrainedBatch {
  count: number
  keys: Uint8Array
  values: Uint8Array
  ends: Uint32Array
  asciiKeys: boolean
  asciiValues: boolean
  done: boolean
}

/** A resumable merge of a view's inputs. What a status reports must be read before any other kernel call. */
export class DbIterator {
  wasRestacked = false
  readonly #kernel: Kernel
  readonly #view: KernelReadState
  readonly #flags: number
  /** 0 once it is freed. */
  #allocation: number
  #snapshots = 0
  #inUseRanges = 0

  /** Call `seek` before the first `run`. Reads of tables start at `minReadBytes` and double. */
  constructor(
    view: KernelReadState,
    flags: number,
    sequence: number,
    nowMs: number,
    minReadBytes = 0,
    maxReadBytes = 0,
  ) {
    this.#kernel = view.kernel
    this.#flags = flags
    this.#view = view
    this.#allocation = view.kernel.calls.iteratorCreate(
      view.address,
      flags,
      sequence,
      nowMs,
      minReadBytes,
      maxReadBytes,
    )
  }

  /** Freed memory may be a memtable's by now, so a late call must never reach the kernel. */
  #address(): number {
    if (!this.#allocation || this.#view.isFreed) throw new Error('A merge was used after it, or its view, was freed.')
    return this.#allocation
  }

  /** Says where a COMPACT merge writes, and for whom. */
  setTarget({ builder, tableBytes, largeValueBytes, snapshots, inUseRanges, zeroesSequences }: CompactionTarget): void {
    const kernel = this.#kernel
    this.#inUseRanges = writeFragments(kernel, inUseRanges)
    this.#snapshots = kernel.allocate(8 * snapshots.length)
    new Float64Array(kernel.bytes.buffer, this.#snapshots, snapshots.length).set(snapshots)
    kernel.calls.iteratorSetTarget(
      this.#address(),
      builder.address,
      Math.min(tableBytes, MAX_SIZE),
      Math.min(largeValueBytes, MAX_SIZE),
      this.#snapshots,
      snapshots.length,
      this.#inUseRanges,
      zeroesSequences,
    )
  }

  seek(start: Uint8Array, end: Uint8Array): void {
    this.#kernel.calls.iteratorSeek(this.#address(), this.#kernel.stage(start, end), start.length, end.length)
  }

  /** Returns a status. A scan pauses once it has added `room` entries; -1 goes on with the room that is left. */
  run(room = MAX_SIZE): number {
    return this.#kernel.calls.iteratorRun(this.#address(), STEPS_PER_RUN, room)
  }

  /** The address of the table, or the number of the stream, that the last status is about. */
  get subject(): number {
    return this.#kernel.reports[0]
  }

  /** After CORRUPT. */
  get damagedInput(): number {
    return this.#kernel.reports[1]
  }

  get windowRequest(): WindowRequest {
    const { reports } = this.#kernel
    return {
      offset: reports[1],
      length: reports[2],
      blockOffset: reports[3],
      blockLength: reports[4],
      followingLength: reports[5],
    }
  }

  supplyWindow(table: number, offset: number, stored: Uint8Array): void {
    const window = this.#kernel.calls.iteratorWindow(this.#address(), table, offset, stored.length) >>> 0
    this.#kernel.bytes.set(stored, window)
  }

  /** After NEED_STREAM. No blocks end the stream. */
  supplyBlocks(blocks: readonly Uint8Array[]): void {
    const length = sum(blocks, (block) => 4 + block.length)
    let at = this.#kernel.calls.iteratorWindow(this.#address(), 1, 0, length) >>> 0
    const { bytes } = this.#kernel
    const memory = new DataView(bytes.buffer)
    for (const block of blocks) {
      memory.setUint32(at, block.length, true)
      bytes.set(block, at + 4)
      at += 4 + block.length
    }
  }

  takeRequest(): HostRequest {
    const kernel = this.#kernel
    const { reports } = kernel
    const count = reports[8]
    const records = new DataView(kernel.bytes.buffer, reports[7])
    const bounds = new Uint32Array(2 * count)
    const sequences = new Float64Array(count)
    for (let i = 0; i < count; i++) {
      const record = 16 * (this.#flags & REVERSE ? i : count - 1 - i)
      sequences[i] = records.getFloat64(record, true)
      bounds[2 * i] = records.getUint32(record + 8, true)
      bounds[2 * i + 1] = records.getUint32(record + 12, true)
    }
    return {
      key: kernel.copyReported(0),
      value: reports[2] ? kernel.copyReported(2) : undefined,
      kind: reports[4],
      expiresAtMs: reports[5],
      sequence: reports[6],
      operands: { bytes: kernel.copyReported(9), bounds },
      sequences,
      position: reports[11],
    }
  }

  /** After SHORTEN: the operands, oldest first, that take the stack's place. */
  restack(reduced: readonly { operand: Uint8Array; last: number }[], sequences: Float64Array): void {
    const kernel = this.#kernel
    this.wasRestacked = true
    const inOrderMet = this.#flags & REVERSE ? reduced : [...reduced].reverse()
    inOrderMet.forEach(({ operand, last }, i) => {
      kernel.calls.iteratorRestack(this.#address(), i === 0, sequences[last], kernel.stage(operand), operand.length)
    })
  }

  /** Adds a version of the current key to a compaction's output. */
  write(sequence: number, type: number, value: Uint8Array): void {
    this.#kernel.calls.iteratorWrite(this.#address(), sequence, type, this.#kernel.stage(value), value.length)
  }

  /** After a FOLD whose operands were written back. */
  keepBase(): void {
    this.#kernel.calls.iteratorKeepBase(this.#address())
  }

  /** Takes the entries that a scan has gathered. */
  drain(done: boolean): DrainedBatch {
    const kernel = this.#kernel
    kernel.calls.iteratorDrain(this.#address())
    const { reports } = kernel
    const count = reports[1]
    const valuesAt = 8 * count + reports[2]
    const length = valuesAt + reports[3]
    const copy = takeBatchBuffer(length)
    copy.set(kernel.bytes.subarray(reports[0], reports[0] + length))
    return {
      count,
      ends: new Uint32Array(copy.buffer, 0, 2 * count),
      keys: copy.subarray(8 * count, valuesAt),
      values: copy.subarray(valuesAt, length),
      asciiKeys: reports[4] > 0,
      asciiValues: reports[5] > 0,
      done,
    }
  }

  /** Drops the gathered entries, and tells of all that the scan has met so far. */
  takeStats(): { newestSequence: number; earliestExpiryMs: number } {
    this.#kernel.calls.iteratorDrain(this.#address())
    const { reports } = this.#kernel
    return { newestSequence: reports[6], earliestExpiryMs: reports[7] }
  }

  free(): void {
    const { calls } = this.#kernel
    if (!this.#allocation) return
    calls.iteratorFree(this.#allocation)
    this.#allocation = 0
    calls.release(this.#snapshots)
    calls.release(this.#inUseRanges)
  }
}
