import source from 'virtual:opfs-worker'
import { platform } from '#platform'
import type { WorkerHandle } from '../../base/async/runtime.ts'
import { failure, fromPortable, messageOf, type VarveError } from '../../base/errors.ts'
import { noOpfs } from '../../storage/opfs/open.ts'
import { claimLock } from '../../tabs/locks.ts'
import { randomId } from '../../tabs/protocol.ts'
import type { Calls } from './calls.ts'
import { type Reply, type Request, transferOf } from './protocol.ts'

interface Waiter {
  resolve(value: never): void
  reject(error: unknown): void
}

function cannotStart(cause: unknown): VarveError {
  const advice = 'A content security policy must allow worker-src blob:'
  return failure('NOT_SUPPORTED', `opfsStorage needs a worker in a page: ${messageOf(cause)}. ${advice}`, cause)
}

/** The page's end of its worker. Every call is answered, or rejected when the worker ends. */
export class WorkerClient {
  readonly #location: string
  readonly #onLost: ((error: VarveError) => void) | undefined
  readonly #worker: WorkerHandle
  readonly #ending = new AbortController()
  /** Aborted once the worker has ended, with the error that calls then get. */
  readonly signal = this.#ending.signal
  readonly #waiters = new Map<number, Waiter>()
  #callCount = 0
  #hasAnswered = false

  constructor(location: string, onLost?: (error: VarveError) => void) {
    this.#location = location
    this.#onLost = onLost
    const { startWorker } = platform.runtime
    if (!startWorker) throw noOpfs()
    try {
      this.#worker = startWorker(source)
    } catch (error) {
      throw cannotStart(error)
    }
    this.#worker.onMessage((reply) => this.#hear(reply as Reply))
    this.#worker.onFailure((cause) => this.lose(this.#hasAnswered ? this.#died(cause) : cannotStart(cause)))
  }

  /** A last argument that is bytes must have its buffer to itself, and is given away. */
  call<Name extends keyof Calls>(name: Name, ...args: Parameters<Calls[Name]>): ReturnType<Calls[Name]> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted()
      const id = ++this.#callCount
      this.#worker.post([id, name, ...args] satisfies Request, transferOf(args.at(-1)))
      this.#waiters.set(id, { resolve, reject })
    }) as ReturnType<Calls[Name]>
  }

  /**
   * No event tells of a worker that the browser has stopped. But a lock that it held comes free. That lock is for this
   * alone: a page that freezes may still be granted it, and then keeps it.
   */
  async watchForEnd(): Promise<void> {
    const lockName = `varve-opfs-alive:${randomId()}`
    await this.call('hold', lockName, this.#location)
    // Once a site's data has been cleared, Chromium's older pages no longer share locks with new workers.
    const { held } = await navigator.locks.query()
    if (this.signal.aborted || !held?.some(({ name }) => name === lockName)) return
    const onFree = (cause?: unknown): void => this.lose(this.#died(cause))
    this.signal.addEventListener('abort', claimLock(lockName, onFree, onFree))
  }

  /** Ends the worker, and says so to whoever had the database open. */
  lose(error: VarveError): void {
    if (this.signal.aborted) return
    this.end(error)
    this.#onLost?.(error)
  }

  /** Chromium still runs the calls that were sent, but drops their answers. */
  end(reason: VarveError): void {
    this.#ending.abort(reason)
    this.#worker.terminate()
    for (const { reject } of this.#waiters.values()) reject(reason)
    this.#waiters.clear()
  }

  #hear([id, value, error]: Reply): void {
    this.#hasAnswered = true
    const waiter = this.#waiters.get(id)
    this.#waiters.delete(id)
    if (error) waiter?.reject(fromPortable(error))
    else waiter?.resolve(value as never)
  }

  #died(cause: unknown): VarveError {
    return failure('IO', `The worker that had ${this.#location} open has stopped. Open the database again.`, cause)
  }
}
