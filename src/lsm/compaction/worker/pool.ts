// The workers that all of a thread's databases share. They start when there is enough to do, and end when idle.
import type { Runtime } from '../../../base/async/runtime.ts'
import { KIB, MIB } from '../../../base/limits.ts'
import { sum } from '../../../base/sums.ts'
import { workerScript } from './script.ts'
import { SubtaskWorker } from './subtask-worker.ts'

const BYTES_WORTH_A_NEW_WORKER = MIB
const BYTES_WORTH_A_MESSAGE = 64 * KIB

const pools = new WeakMap<Runtime, WorkerPool>()

export class WorkerPool {
  readonly #runtime: Runtime
  #workers: SubtaskWorker[] = []
  #userCount = 0
  /** Workers are forbidden or missing here. The work is the same without them. */
  #cannotStart: boolean

  /** Each call needs one of `leave`. */
  static join(runtime: Runtime): WorkerPool {
    const pool = pools.get(runtime) ?? new WorkerPool(runtime)
    pools.set(runtime, pool)
    pool.#userCount++
    return pool
  }

  private constructor(runtime: Runtime) {
    this.#runtime = runtime
    this.#cannotStart = !runtime.startWorker
  }

  get wasmBytes(): number {
    return sum(this.#workers, (worker) => (worker.hasEnded ? 0 : worker.wasmBytes))
  }

  leave(): void {
    if (--this.#userCount > 0) return
    for (const worker of this.#workers) worker.end()
    pools.delete(this.#runtime)
  }

  /** The least busy worker, or a new one while there are fewer than `limit`. None where it would not pay. */
  workerFor(inputBytes: number, limit: number, module: WebAssembly.Module): SubtaskWorker | undefined {
    this.#cannotStart ||= this.#workers.some((worker) => worker.neverAnswered)
    this.#workers = this.#workers.filter((worker) => !worker.hasEnded).sort((a, b) => a.load - b.load)
    const [leastBusy] = this.#workers
    const wantsAnother = leastBusy?.load !== 0 && inputBytes >= BYTES_WORTH_A_NEW_WORKER
    if (!wantsAnother || this.#cannotStart || this.#workers.length >= limit) {
      return inputBytes >= BYTES_WORTH_A_MESSAGE ? leastBusy : undefined
    }
    const script = workerScript()
    if (script === undefined) return undefined
    try {
      this.#workers.push(new SubtaskWorker(this.#runtime, script, module))
      return this.#workers.at(-1)
    } catch {
      this.#cannotStart = true
      return leastBusy
    }
  }
}
