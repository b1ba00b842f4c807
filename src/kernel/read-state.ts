import type { Kernel } from './kernel.ts'
import type { MemtableRegion } from './memtable.ts'
import type { TableHandle } from './table.ts'
import { type SequencedRange, writeFragments } from './tombstone-fragments.ts'

const MEMTABLE = 0
const RUN = 1
const STREAM = 2

/** Newest first. */
export interface SortedRuns {
  memtables?: readonly MemtableRegion[]
  /** The tables of a run are in key order, and disjoint. */
  runs?: readonly (readonly TableHandle[])[]
  streamCount?: number
  clears?: readonly SequencedRange[]
}

/** Where a lookup stopped, after NEED_INDEX, NEED_BLOCKS or CORRUPT. */
export interface LookupStop {
  table: number
  offset: number
  length: number
  block: number
  resumeAt: number
}

/** The inputs of lookups and merges, laid out as assembly/read/read-state.ts describes. They must outlive the view. */
export class KernelReadState {
  readonly kernel: Kernel
  readonly #clears: number
  /** 0 once it is freed. */
  #allocation: number

  constructor(kernel: Kernel, { memtables = [], runs = [], streamCount = 0, clears = [] }: SortedRuns) {
    this.kernel = kernel
    this.#clears = writeFragments(kernel, clears)
    // A merge needs at least one input, and an empty run will do.
    const inputCount = Math.max(memtables.length + runs.length + streamCount, 1)
    const wordCount = runs.reduce((sum, run) => sum + run.length, 2 + 3 * inputCount)
    this.#allocation = kernel.allocate(4 * wordCount)

    const words = [inputCount, this.#clears]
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
    if (this.isFreed) throw new Error('A view was used after it was freed.')
    return this.#allocation
  }

  /** Finds the key's newest entry up to `sequence`, and returns a status. */
  lookup(key: Uint8Array, sequence: number, nowMs: number, resumeAt = -1): number {
    const { kernel } = this
    return kernel.calls.lookup(this.address, kernel.stage(key), key.length, sequence, nowMs, resumeAt)
  }

  /** The value or address that a lookup has just found, borrowed. */
  get found(): Uint8Array {
    return this.kernel.borrowReported(0)
  }

  get foundExpiry(): number {
    return this.kernel.reports[2]
  }

  get stop(): LookupStop {
    const { reports } = this.kernel
    return { table: reports[0], offset: reports[1], length: reports[2], block: reports[3], resumeAt: reports[4] }
  }

  /** Whether a table that has expiring entries spans the key. */
  mayExpire(key: Uint8Array): boolean {
    return !!this.kernel.calls.mayExpire(this.address, this.kernel.stage(key), key.length)
  }

  free(): void {
    if (this.isFreed) return
    this.kernel.calls.release(this.#clears)
    this.kernel.calls.release(this.#allocation)
    this.#allocation = 0
  }
}
