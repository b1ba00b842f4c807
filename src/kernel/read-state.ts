import { MEMTABLE, RUN, STREAM } from './constants.ts'
import type { Kernel } from './kernel.ts'
import type { MemtableRegion } from './memtable.ts'
import * as Slot from './result-slots.ts'
import type { TableHandle } from './table.ts'
import { type SequencedRange, writeFragments } from './tombstone-fragments.ts'

/** Newest first. */
export interface SortedRuns {
  memtables?: readonly MemtableRegion[]
  /** The tables of a run are in key order, and disjoint. */
  runs?: readonly (readonly TableHandle[])[]
  streamCount?: number
  tombstones?: readonly SequencedRange[]
}

/** Where a lookup stopped, after NEED_INDEX, NEED_BLOCKS or CORRUPT. */
export interface LookupStop {
  table: number
  offset: number
  length: number
  block: number
  resumeAt: number
}

/** The inputs of lookups and iterators, laid out as in assembly/read/read-state.ts. They must outlive this object. */
export class KernelReadState {
  readonly kernel: Kernel
  readonly #tombstones: number
  /** 0 once it is freed. */
  #allocation: number

  constructor(kernel: Kernel, { memtables = [], runs = [], streamCount = 0, tombstones = [] }: SortedRuns) {
    this.kernel = kernel
    this.#tombstones = writeFragments(kernel, tombstones)
    // An iterator needs at least one input, and an empty run will do.
    const inputCount = Math.max(memtables.length + runs.length + streamCount, 1)
    const wordCount = runs.reduce((sum, run) => sum + run.length, 2 + 3 * inputCount)
    this.#allocation = kernel.allocate(4 * wordCount)

    const words = [inputCount, this.#tombstones]
    let tablesAt = this.address + 8 + 12 * inputCount
    for (const memtable of memtables) words.push(MEMTABLE, memtable.address, 0)
    for (const run of runs) {
      words.push(RUN, tablesAt, run.length)
      tablesAt += 4 * run.length
    }
    while (words.length < 2 + 3 * inputCount) words.push(streamCount ? STREAM : RUN, 0, 0)
    for (const run of runs) for (const table of run) words.push(table.address)
    new Uint32Array(kernel.bytes.buffer, this.address, wordCount).set(words)
  }

  get isFreed(): boolean {
    return !this.#allocation
  }

  get address(): number {
    if (this.isFreed) throw new Error('A read state was used after it was freed.')
    return this.#allocation
  }

  /** Finds the key's newest entry up to `sequence`, and returns a status. */
  lookup(key: Uint8Array, sequence: number, nowMs: number, resumeAt = -1): number {
    const { kernel } = this
    return kernel.calls.lookup(this.address, kernel.stage(key), key.length, sequence, nowMs, resumeAt)
  }

  /** The value or address that a lookup has just found, borrowed. */
  get found(): Uint8Array {
    return this.kernel.borrowResult(Slot.BYTES)
  }

  get foundSequence(): number {
    return this.kernel.results[Slot.SEQUENCE]
  }

  get foundExpiry(): number {
    return this.kernel.results[Slot.EXPIRY]
  }

  get stop(): LookupStop {
    const { results } = this.kernel
    return {
      table: results[Slot.TABLE],
      offset: results[Slot.OFFSET],
      length: results[Slot.LENGTH],
      block: results[Slot.BLOCK],
      resumeAt: results[Slot.INPUT],
    }
  }

  /** Whether a table that has expiring entries spans the key. */
  mayExpire(key: Uint8Array): boolean {
    return !!this.kernel.calls.mayExpire(this.address, this.kernel.stage(key), key.length)
  }

  free(): void {
    if (this.isFreed) return
    this.kernel.calls.release(this.#tombstones)
    this.kernel.calls.release(this.#allocation)
    this.#allocation = 0
  }
}
