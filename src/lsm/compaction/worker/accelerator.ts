// Where subtasks run: in a worker where that pays, otherwise on the calling thread in time slices.

import type { Runtime } from '../../../base/async/runtime.ts'
import { MIB } from '../../../base/limits.ts'
import type { Kernel } from '../../../kernel/kernel.ts'
import { SubtaskRun } from '../subtask.ts'
import type { PreparedSubtask, SubtaskIo, SubtaskResult } from '../subtask-types.ts'
import { WorkerPool } from './pool.ts'

/** A memtable is copied twice on its way to a worker. */
const MAX_COPIED_BYTES = 128 * MIB

export class Accelerator {
  readonly #kernel: Kernel
  readonly #waiting: (() => void)[] = []
  readonly #workerLimit: number
  readonly #pool: WorkerPool | undefined
  #freeSlots: number

  constructor(kernel: Kernel, runtime: Runtime, workerLimit: number) {
    this.#kernel = kernel
    this.#workerLimit = runtime.startWorker ? workerLimit : 0
    this.#pool = this.#workerLimit > 0 ? WorkerPool.join(runtime) : undefined
    // One subtask can compute while another waits for storage. More would only take memory.
    this.#freeSlots = 2 * Math.max(this.#workerLimit, 1)
  }

  get workerWasmBytes(): number {
    return this.#pool?.wasmBytes ?? 0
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
  runInWorker(prepared: PreparedSubtask, io: SubtaskIo): Promise<SubtaskResult> | undefined {
    const { memtables, inputBytes, portable } = prepared
    if (!portable || (memtables.length > 0 && inputBytes > MAX_COPIED_BYTES)) return undefined
    return this.#pool?.workerFor(inputBytes, this.#workerLimit, this.#kernel.module)?.run(prepared, io)
  }

  close(): void {
    this.#pool?.leave()
  }
}
