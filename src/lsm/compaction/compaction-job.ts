// One background job's dealings with storage: its subtasks, its reads, and the files that it leaves to be committed.
import type { Pacer } from '../../base/async/pacer.ts'
import { allEnded } from '../../base/async/serial.ts'
import type { ValueFile } from '../manifest/version.ts'
import type { TableSummary } from '../table/summary.ts'
import { type OutputDeps, Outputs } from './outputs.ts'
import type { OutputKind, PreparedSubtask, SubtaskIo, SubtaskResult } from './subtask-types.ts'
import type { Accelerator } from './worker/accelerator.ts'

export interface CompactionJobDeps extends OutputDeps {
  accelerator: Accelerator
  /** Shared by all jobs, so that together they take one slice of each turn. */
  pacer: Pacer
}

export interface JobWatcher {
  /** Throws once the job is to stop. */
  check(): void
  onRead(bytes: number): void
  onWrite(kind: OutputKind, bytes: number): void
}

export interface JobOutput {
  tables: (TableSummary & { number: number })[]
  valueFiles: ValueFile[]
}

export class CompactionJob {
  workerSubtasks = 0
  readonly #deps: CompactionJobDeps
  readonly #watcher: JobWatcher
  readonly #outputs = new Set<Outputs>()
  /** The first failure, which stops the other subtasks too. */
  #failure: { error: unknown } | undefined

  constructor(deps: CompactionJobDeps, watcher: JobWatcher) {
    this.#deps = deps
    this.#watcher = watcher
  }

  /** Runs the subtasks, a flush's without queueing behind compactions. */
  async produce(subtasks: readonly PreparedSubtask[]): Promise<JobOutput> {
    const parts = await allEnded(
      subtasks.map((prepared) => {
        const run = (): Promise<JobOutput> => this.#produce(prepared).catch((error) => this.#fail(error))
        return prepared.memtables.length > 0 ? run() : this.#deps.accelerator.withSlot(run)
      }),
    )
    return { tables: parts.flatMap((part) => part.tables), valueFiles: parts.flatMap((part) => part.valueFiles) }
  }

  /** A fresh set of output files, and the way to write them. */
  attempt(): { outputs: Outputs; io: SubtaskIo } {
    const { volume, pacer } = this.#deps
    const outputs = new Outputs(this.#deps)
    this.#outputs.add(outputs)
    const io: SubtaskIo = {
      read: async ({ name, offset, length, into }) => {
        this.#check()
        const bytes = await volume.read(name, offset, length, into)
        this.#watcher.onRead(length)
        return bytes
      },
      write: async (kind, bytes, ends) => {
        this.#check()
        await outputs.write(kind, bytes, ends).catch((error) => this.#fail(error))
        this.#watcher.onWrite(kind, bytes.length)
      },
      pause: () => {
        this.#check()
        return pacer.due()
      },
    }
    return { outputs, io }
  }

  /** Makes the outputs durable, names too, and lists them. */
  async syncOutputs(): Promise<string[]> {
    const all = [...this.#outputs]
    const names = all.flatMap((outputs) => outputs.names)
    await allEnded(all.map((outputs) => outputs.synced()))
    if (names.length > 0) await this.#deps.volume.syncNames()
    this.#check()
    return names
  }

  /** Outputs that no version has taken by now are removed. */
  async deleteUncommitted(): Promise<void> {
    await Promise.all([...this.#outputs].map((outputs) => outputs.deleteUncommitted()))
  }

  async #produce(prepared: PreparedSubtask): Promise<JobOutput> {
    const { accelerator } = this.#deps
    this.#check()
    let { outputs, io } = this.attempt()
    const posted = accelerator.runInWorker(prepared, io)
    // Whatever went wrong in a worker, the second run either succeeds or fails here with the real error.
    let result: SubtaskResult | undefined = await posted?.catch(() => undefined)
    if (result) {
      this.workerSubtasks++
    } else {
      if (posted) {
        this.#check()
        await outputs.deleteUncommitted()
        ;({ outputs, io } = this.attempt())
      }
      result = await accelerator.runInline(prepared, io)
    }
    const tableNumbers = outputs.numbersOf('sst')
    const valueNumbers = outputs.numbersOf('vlog')
    return {
      tables: result.tables.map((summary, i) => ({ ...summary, number: tableNumbers[i] })),
      valueFiles: result.segments.map(({ segment, bytes }, i) => {
        return { number: valueNumbers[i], bytes, recordBytes: bytes, segments: [segment] }
      }),
    }
  }

  #check(): void {
    if (this.#failure) throw this.#failure.error
    this.#watcher.check()
  }

  #fail(error: unknown): never {
    this.#failure ??= { error }
    throw this.#failure.error
  }
}
