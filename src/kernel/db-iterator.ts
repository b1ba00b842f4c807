import type { KeyRange } from '../base/bytes.ts'
import { sum } from '../base/sums.ts'
import { takeBatchBuffer } from './batch-buffers.ts'
import { REVERSE } from './constants.ts'
import { type Kernel, MAX_SIZE } from './kernel.ts'
import type { KernelReadState } from './read-state.ts'
import * as Slot from './result-slots.ts'
import type { TableBuilder } from './table-builder.ts'
import { writeFragments } from './tombstone-fragments.ts'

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

/** After a full or partial merge, LARGE_VALUE or STORED_ENTRY. All of it is copied out of the kernel. */
export interface HostRequest {
  key: Uint8Array
  /** The base of a full merge, a large value or a stored value. */
  value: Uint8Array | undefined
  /** For a full merge, 1 where the base is an address. For a stored entry, its type. */
  kind: number
  expiresAtMs: number
  sequence: number
  /** Oldest first, as are their sequences. */
  operands: { bytes: Uint8Array; bounds: Uint32Array }
  sequences: Float64Array
  /** For a scan's full merge, the entry's place in the batch. */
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

export interface ScanPosition {
  /** The key whose versions the scan is passing. */
  key: Uint8Array
  /** The key has been delivered, or is known to be absent. */
  isSettled: boolean
  /** The entries in the batch so far. */
  batchCount: number
}

/** A resumable iterator over a read state. Read the details of a status before any other kernel call. */
export class DbIterator {
  wasRestacked = false
  readonly #kernel: Kernel
  readonly #state: KernelReadState
  readonly #flags: number
  /** 0 once it is freed. */
  #allocation: number
  #snapshots = 0
  #inUseRanges = 0

  /** Call `seek` before the first `run`. Reads of tables start at `minReadBytes` and double. */
  constructor(
    state: KernelReadState,
    flags: number,
    sequence: number,
    nowMs: number,
    minReadBytes = 0,
    maxReadBytes = 0,
  ) {
    this.#kernel = state.kernel
    this.#flags = flags
    this.#state = state
    this.#allocation = state.kernel.calls.iteratorCreate(
      state.address,
      flags,
      sequence,
      nowMs,
      minReadBytes,
      maxReadBytes,
    )
  }

  /** Freed memory may be a memtable's by now, so a late call must never reach the kernel. */
  #address(): number {
    if (!this.#allocation || this.#state.isFreed) throw new Error('An iterator, or its read state, has been freed.')
    return this.#allocation
  }

  /** For COMPACT: where the output goes, and which snapshots it must serve. */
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

  /** Returns a status. A scan pauses once it has added `wanted` entries; -1 goes on towards the last count. */
  run(wanted = MAX_SIZE): number {
    return this.#kernel.calls.iteratorRun(this.#address(), STEPS_PER_RUN, wanted)
  }

  /** Like `run`, but it may also return NO_PROGRESS. */
  runScan(wanted: number): number {
    return this.#kernel.calls.iteratorRunScan(this.#address(), STEPS_PER_RUN, wanted)
  }

  /** After NO_PROGRESS. */
  takePosition(): ScanPosition {
    const { [Slot.KIND]: kind, [Slot.COUNT]: batchCount } = this.#kernel.results
    return { key: this.#kernel.copyResult(Slot.KEY), isSettled: kind > 0, batchCount }
  }

  /** After NO_PROGRESS: adds the current key to the batch, with an empty value. Then seek past it. */
  addKey(): void {
    this.#kernel.calls.iteratorAddKey(this.#address())
  }

  /** The address of the table that the last status is about. */
  get table(): number {
    return this.#kernel.results[Slot.TABLE]
  }

  /** After CORRUPT or NEED_STREAM: the number of the sorted run. */
  get input(): number {
    return this.#kernel.results[Slot.INPUT]
  }

  get windowRequest(): WindowRequest {
    const { results } = this.#kernel
    return {
      offset: results[Slot.OFFSET],
      length: results[Slot.LENGTH],
      blockOffset: results[Slot.BLOCK_OFFSET],
      blockLength: results[Slot.BLOCK_LENGTH],
      followingLength: results[Slot.FOLLOWING_LENGTH],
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
    const { results } = kernel
    const count = results[Slot.OPERAND_RECORDS + 1] / 16
    const records = new DataView(kernel.bytes.buffer, results[Slot.OPERAND_RECORDS])
    const bounds = new Uint32Array(2 * count)
    const sequences = new Float64Array(count)
    for (let i = 0; i < count; i++) {
      const record = 16 * (this.#flags & REVERSE ? i : count - 1 - i)
      sequences[i] = records.getFloat64(record, true)
      bounds[2 * i] = records.getUint32(record + 8, true)
      bounds[2 * i + 1] = records.getUint32(record + 12, true)
    }
    return {
      key: kernel.copyResult(Slot.KEY),
      value: results[Slot.BYTES] ? kernel.copyResult(Slot.BYTES) : undefined,
      kind: results[Slot.KIND],
      expiresAtMs: results[Slot.EXPIRY],
      sequence: results[Slot.SEQUENCE],
      operands: { bytes: kernel.copyResult(Slot.OPERAND_BYTES), bounds },
      sequences,
      position: results[Slot.COUNT],
    }
  }

  /** After PARTIAL_MERGE_TO_STACK: the operands, oldest first, that take the stack's place. */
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

  /** After a FULL_MERGE whose operands were written back. */
  keepBase(): void {
    this.#kernel.calls.iteratorKeepBase(this.#address())
  }

  /** Takes the entries that a scan has gathered. */
  drain(done: boolean): DrainedBatch {
    const kernel = this.#kernel
    kernel.calls.iteratorDrain(this.#address())
    const { results } = kernel
    const count = results[Slot.COUNT]
    const keysAt = results[Slot.VALUE_BYTES]
    const batch = kernel.borrowResult(Slot.BYTES)
    const copy = takeBatchBuffer(batch.length)
    copy.set(batch)
    return {
      count,
      ends: new Uint32Array(copy.buffer, batch.length - 8 * count, 2 * count),
      keys: copy.subarray(keysAt, keysAt + results[Slot.KEY_BYTES]),
      values: copy.subarray(0, keysAt),
      asciiKeys: results[Slot.ASCII_KEYS] > 0,
      asciiValues: results[Slot.ASCII_VALUES] > 0,
      done,
    }
  }

  /** Drops the gathered entries. The result covers every entry that the scan has passed so far. */
  takeStats(): { newestSequence: number; earliestExpiryMs: number } {
    this.#kernel.calls.iteratorDrain(this.#address())
    const { results } = this.#kernel
    return { newestSequence: results[Slot.SEQUENCE], earliestExpiryMs: results[Slot.EXPIRY] }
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
