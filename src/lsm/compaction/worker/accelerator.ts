// Where subtasks run: in a worker where that pays, otherwise on the calling thread in time slices.

import type { Runtime } from '../../../base/async/runtime.ts'
import { KIB, MIB } from '../../../base/limits.ts'
import { sum } from '../../../base/sums.ts'
import type { Kernel } from '../../../kernel/kernel.ts'
import type { MemtableRegion } from '../../../kernel/memtable.ts'
import type { MergerLookup } from '../../../merge-operator/merger-lookup.ts'
import type { KeyspaceRecord } from '../../manifest/version.ts'
import { SubtaskRun } from '../subtask.ts'
import type { Subtask, SubtaskIo, SubtaskResult } from '../subtask-types.ts'
import { SubtaskWorker } from './subtask-worker.ts'

const BYTES_WORTH_A_NEW_WORKER = MIB
const BYTES_WORTH_A_MESSAGE = 64 * KIB
/** A memtable is copied twice on its way to a worker. */
const MAX_COPIED_BYTES = 128 * MIB

export interface PreparedSubtask {
  subtask: Subtask
  /** Newest first. */
  memtables: MemtableRegion[]
  inputBytes: number
  mergerFor: MergerLookup
  /** The keyspaces whose operand mergers a worker must make. Absent where the subtask needs a user's code. */
  portable: KeyspaceRecord[] | undefined
}

export class Accelerator {
  readonly #kernel: Kernel
  readonly #runtime: Runtime
  readonly #waiting: (() => void)[] = []
  #workerLimit: number
  #workers: SubtaskWorker[] = []
  #freeSlots: number

  constructor(kernel: Kernel, runtime: Runtime, workerLimit: number) {
    this.#kernel = kernel
    this.#runtime = runtime
    this.#workerLimit = runtime.startWorker ? workerLimit : 0
    // One subtask can compute while another waits for storage. More would only take memory.
    this.#freeSlots = 2 * Math.max(this.#workerLimit, 1)
  }

  get workerWasmBytes(): number {
    return sum(this.#workers, (worker) => (worker.hasEnded ? 0 : worker.wasmBytes))
  }

  /** Runs `work` once few enough others are running. */
  async withSlot<T>(work: () => Promise<T>): Promise<T> {
    if (this.#freeSlots-- <= 0) await new Promise<void>((resolve) => this.#waiting.push(resolve))
    try {
      return await work()
    } finally {
      this.#freeSlots++
      this.#waiting.shift()?.()
    }
  }

  runInline({ subtask, memtables, mergerFor }: PreparedSubtask, io: SubtaskIo): Promise<SubtaskResult> {
    return new SubtaskRun(this.#kernel, subtask, memtables, mergerFor, io).run()
  }

  /** Undefined where the subtask should run inline. */
  runInWorker(
    { subtask, memtables, inputBytes, portable }: PreparedSubtask,
    io: SubtaskIo,
  ): Promise<SubtaskResult> | undefined {
    if (!portable || (memtables.length > 0 && inputBytes > MAX_COPIED_BYTES)) return undefined
    return this.#workerFor(inputBytes)?.run(subtask, memtables, portable, io)
  }

  close(): void {
    for (const worker of this.#workers) worker.end()
  }

  #workerFor(inputBytes: number): SubtaskWorker | undefined {
    if (this.#workers.some((worker) => worker.neverAnswered)) this.#workerLimit = 0
    this.#workers = this.#workers.filter((worker) => !worker.hasEnded).sort((a, b) => a.load - b.load)
    const [leastBusy] = this.#workers
    const wantsAnother = leastBusy?.load !== 0 && inputBytes >= BYTES_WORTH_A_NEW_WORKER
    if (!wantsAnother || this.#workers.length >= this.#workerLimit) {
      return inputBytes >= BYTES_WORTH_A_MESSAGE ? leastBusy : undefined
    }
    try {
      this.#workers.push(new SubtaskWorker(this.#runtime, this.#kernel.module))
      return this.#workers.at(-1)
    } catch {
      // Workers are forbidden or missing here. The work is the same without them.
      this.#workerLimit = 0
      return leastBusy
    }
  }
}
