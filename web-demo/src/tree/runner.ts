import { randomBelow, times } from '../page/samples.ts'
import { sleep } from '../page/turns.ts'
import type { TreeDb } from './database.ts'
import type { Workload } from './workloads.ts'

const BATCH_MS = 40
const MOST_BATCH_WRITES = 1000
const STEP_WRITES = 1000
const WRITES_PER_READ = 50
const REMEMBERED_KEYS = 1000

/** The controls are read as they stand at each batch: they may change during a run. */
export interface Settings {
  workload(): Workload
  writesPerSecond(): number
  onProgress(): void
}

/** Sends a workload's writes, and a few reads, to a database. */
export class Runner {
  writeCount = 0
  #readCount = 0
  readonly #settings: Settings
  /** Some of the keys written, old and new, for the reads to ask for. */
  #keys: string[] = []

  constructor(settings: Settings) {
    this.#settings = settings
  }

  /** Ends once `signal` has aborted. */
  async run(db: TreeDb, signal: AbortSignal): Promise<void> {
    let lastMs = performance.now() - BATCH_MS
    while (!signal.aborted) {
      const rate = this.#settings.writesPerSecond()
      const startedMs = performance.now()
      // A batch that was held up makes the next one larger, which keeps the pace.
      const dueCount = Math.ceil((rate * Math.max(startedMs - lastMs, 1)) / 1000)
      lastMs = startedMs
      await this.#send(db, Math.min(dueCount, MOST_BATCH_WRITES))
      if (Number.isFinite(rate)) await sleep(startedMs + BATCH_MS - performance.now())
    }
  }

  /** Makes one table. */
  async step(db: TreeDb): Promise<void> {
    await this.#send(db, STEP_WRITES)
    await db.flush()
  }

  forget(): void {
    this.writeCount = this.#readCount = 0
    this.#keys = []
  }

  async #send(db: TreeDb, count: number): Promise<void> {
    const { write } = this.#settings.workload()
    const writes = times(count, (i) => write(this.writeCount + i))
    await db.batch(writes)
    this.writeCount += count
    const keys = this.#keys
    const readCount = Math.floor(this.writeCount / WRITES_PER_READ) - this.#readCount
    keys[keys.length < REMEMBERED_KEYS ? keys.length : randomBelow(REMEMBERED_KEYS)] = writes[0].key
    await db.getMany(times(readCount, () => keys[randomBelow(keys.length)]))
    this.#readCount += readCount
    this.#settings.onProgress()
  }
}
