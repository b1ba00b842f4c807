// All of an opener's calls except its writes. Each is kept until it is answered, and made again to each new owner.
import type { MaybePromise } from '../../base/bytes.ts'
import type { VarveError } from '../../base/errors.ts'
import { type Calls, type Session, snapshotLost } from '../owner/session.ts'
import type { Call, Connection } from './connection.ts'

export type Name = keyof Calls
export type Result<N extends Name> = Awaited<ReturnType<Calls[N]>>

/** A call that is not kept for the next owner: it is never answered if the connection closes first. */
export function callOver<N extends Name>(
  connection: Connection,
  name: N,
  ...args: Parameters<Calls[N]>
): Promise<Result<N>> {
  return new Promise((resolve, reject) => connection.send({ name, args, resolve, reject } as Call))
}

interface KeptCall extends Call {
  result: Promise<unknown>
  sentOver: Connection | undefined
}

export class RpcClient {
  /** Undefined between owners, and while a handover is being chosen. */
  connection: Connection | undefined
  /** Why every call fails from now on. */
  ended: VarveError | undefined
  /** The calls and writes so far, as a measure of this opener's work. */
  callCount = 0
  /** In call order. */
  readonly #calls = new Set<KeptCall>()
  /**
   * Unanswered calls that take a snapshot. Once a later write has been sent, repeating one might show it that write.
   */
  readonly #snapshotCalls = new Set<KeptCall>()
  readonly #overtaken = new WeakSet<KeptCall>()

  get isWaiting(): boolean {
    return !this.connection || this.#calls.size > 0
  }

  /** This opener's own session, while it is surely the owner. */
  get local(): Session | undefined {
    const session = this.connection?.session
    return session?.isTrusted ? session : undefined
  }

  /** In the owner's own tab, a call that the engine answers synchronously returns, or throws, synchronously. */
  call<N extends Name>(name: N, ...args: Parameters<Calls[N]>): MaybePromise<Result<N>> {
    const session = this.local
    this.callCount++
    const result = session?.run(name, args)
    return (session && !(result instanceof Promise) ? result : this.keep(name, args, result)) as Result<N>
  }

  /** `begun` is the same call, already made to the owner's own engine. */
  keep<N extends Name>(name: N, args: Parameters<Calls[N]>, begun?: unknown): Promise<Result<N>> {
    if (this.ended) return Promise.reject(this.ended)
    const call = { name, args, sentOver: this.connection } as unknown as KeptCall
    call.result = new Promise((resolve, reject) => {
      const forgetThen = (settle: (outcome: unknown) => void) => (outcome: unknown) => {
        this.#calls.delete(call)
        this.#snapshotCalls.delete(call)
        settle(outcome)
      }
      call.resolve = forgetThen(resolve)
      call.reject = forgetThen(reject)
    })
    this.#calls.add(call)
    if (name === 'snapshot' || name === 'scan') this.#snapshotCalls.add(call)
    if (begun) this.connection?.session?.answer(begun as Promise<unknown>, call.resolve, call.reject)
    else this.connection?.send(call)
    return call.result as Promise<Result<N>>
  }

  noteWrite(): void {
    this.callCount++
    for (const call of this.#snapshotCalls) this.#overtaken.add(call)
    this.#snapshotCalls.clear()
  }

  attach(connection: Connection): void {
    this.connection = connection
    for (const call of [...this.#calls]) {
      if (call.sentOver === connection) continue
      call.sentOver = connection
      if (this.#overtaken.has(call)) call.reject(snapshotLost())
      else connection.send(call)
    }
  }

  /** Resolves when the reads made so far have ended. */
  readsEnded(): Promise<unknown> {
    const reads = [...this.#calls].filter(({ name }) => /^(get|expiryOf|next)$/.test(name))
    return Promise.allSettled(reads.map((call) => call.result))
  }

  end(error: VarveError): void {
    this.ended ??= error
    for (const call of this.#calls) call.reject(error)
  }
}
