import type { Runtime, WorkerHandle } from '../../../base/async/runtime.ts'
import { toPortable } from '../../../base/errors.ts'
import type { MemtableRegion } from '../../../kernel/memtable.ts'
import type { PreparedSubtask, SubtaskIo, SubtaskResult } from '../subtask-types.ts'
import { type FromWorker, type StorageCall, type ToWorker, transferOf } from './messages.ts'

/** A worker's memory never shrinks, so one that has nothing to do is let go. */
const IDLE_LIFETIME_MS = 1000

interface Posted {
  io: SubtaskIo
  memtables: MemtableRegion[]
  resolve(result: SubtaskResult): void
  reject(cause: unknown): void
}

/** The posting thread's side of one worker. */
export class SubtaskWorker {
  hasEnded = false
  /** It ended without a word, so it probably could not start. */
  neverAnswered = false
  wasmBytes = 0
  readonly #runtime: Runtime
  readonly #handle: WorkerHandle
  readonly #posted = new Map<number, Posted>()
  #postedCount = 0
  #hasAnswered = false
  #cancelRetirement: (() => void) | undefined

  /** Throws where no worker can be started. */
  constructor(runtime: Runtime, script: string, module: WebAssembly.Module) {
    this.#runtime = runtime
    this.#handle = (runtime as Required<Runtime>).startWorker(script)
    this.#handle.onMessage((message) => this.#receive(message as FromWorker))
    this.#handle.onFailure((cause) => {
      this.neverAnswered = !this.#hasAnswered
      this.end(cause)
    })
    try {
      this.#post({ type: 'start', module })
    } catch (error) {
      this.end(error)
      throw error
    }
  }

  get load(): number {
    return this.#posted.size
  }

  run({ subtask, memtables, portable: keyspaces = [] }: PreparedSubtask, io: SubtaskIo): Promise<SubtaskResult> {
    const memtableSizes = memtables.map((memtable) => memtable.usedBytes)
    const id = this.#postedCount++
    this.#cancelRetirement?.()
    this.#handle.setBusy(true)
    return new Promise<SubtaskResult>((resolve, reject) => {
      this.#posted.set(id, { io, memtables, resolve, reject })
      this.#post({ type: 'run', id, subtask, memtableSizes, keyspaces })
    }).finally(() => {
      this.#posted.delete(id)
      if (this.load > 0 || this.hasEnded) return
      this.#handle.setBusy(false)
      this.#cancelRetirement = this.#runtime.setTimer(() => this.end(), IDLE_LIFETIME_MS)
    })
  }

  end(cause?: unknown): void {
    this.hasEnded = true
    this.#cancelRetirement?.()
    this.#handle.terminate()
    for (const posted of this.#posted.values()) posted.reject(cause)
  }

  #post(message: ToWorker, transfer?: ArrayBuffer[]): void {
    if (!this.hasEnded) this.#handle.post(message, transfer)
  }

  #receive(message: FromWorker): void {
    const posted = this.#posted.get(message.id)
    if (!posted || this.hasEnded) return
    if (message.type === 'failed') {
      posted.reject(new Error(message.message))
      return
    }
    this.#hasAnswered = true
    if (message.type === 'done') {
      this.wasmBytes = message.wasmBytes
      posted.resolve(message.result)
      return
    }
    const { call } = message
    serve(posted, message)
      .then((bytes) => this.#post({ type: 'reply', call, bytes }, transferOf(bytes)))
      .catch((error) => this.#post({ type: 'reply', call, error: toPortable(error, 'A compaction') }))
  }
}

async function serve({ io, memtables }: Posted, call: StorageCall): Promise<Uint8Array> {
  if (call.type === 'read') return io.read(call.request)
  if (call.type === 'copy') return memtables[call.memtable].copyOut(call.offset, call.into)
  await io.write(call.kind, call.bytes, call.ends)
  // Written bytes go back too, for their buffer to be used again.
  return call.bytes
}
