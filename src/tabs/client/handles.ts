// What the owner holds for an opener, from the opener's side: snapshots, scans, pinned files and listeners.
// Listeners move to each new owner. The rest is lost with the owner that held it.
import type { KeyRange, MaybePromise } from '../../base/bytes.ts'
import { asFailure } from '../../base/errors.ts'
import type { Events, Progress } from '../../engine/contract/event-types.ts'
import type { PinnedFiles, ScanRequest, StoreScan } from '../../engine/contract/store.ts'
import type { Connection } from './connection.ts'
import { callOver, type RpcClient } from './rpc-client.ts'
import type { Held } from './write-router.ts'

type Topic = keyof Events | 'commit'
type Listener = (event: never) => void

/** The owner sends each event once, however many listen to it here. */
interface Audience {
  id: number
  listeners: Listener[]
}

export class Handles {
  readonly #rpc: RpcClient
  readonly #audiences = new Map<string, Audience>()
  readonly #progress = new Map<string, (progress: Progress) => void>()
  #count = 0

  constructor(rpc: RpcClient) {
    this.#rpc = rpc
  }

  snapshot(forConflictCheck?: boolean): Held {
    const id = ++this.#count
    tell(() => this.#rpc.call('snapshot', id, forConflictCheck))
    return { id, release: () => this.#release(id) }
  }

  scan(request: Omit<ScanRequest, 'snapshot'>, snapshot?: number): StoreScan {
    const id = ++this.#count
    const rpc = this.#rpc
    let failed: unknown
    const fail = (error: unknown): void => {
      failed ??= error
    }
    const explain = (error: unknown): never => {
      throw failed ?? error
    }
    tell(() => rpc.call('scan', id, request, snapshot), fail)
    return {
      next(maxCount) {
        const batch = failed ? explain(failed) : rpc.call('next', id, maxCount)
        return batch instanceof Promise ? batch.catch(explain) : batch
      },
      seek: (key) => tell(() => rpc.call('seek', id, key.slice()), fail),
      close: () => this.#release(id),
    }
  }

  async pinFiles(): Promise<PinnedFiles> {
    const id = ++this.#count
    return {
      ...(await this.#rpc.call('pinFiles', id)),
      read: async (...args) => this.#rpc.call('read', id, ...args),
      release: () => this.#release(id),
    }
  }

  /** A new owner starts it again. */
  async compact(range: KeyRange, signal: AbortSignal | undefined, onProgress: (progress: Progress) => void) {
    const id = ++this.#count
    let cancel = (): void => {}
    const cancelled = new Promise((_, reject) => {
      cancel = () => reject(signal?.reason)
      this.#progress.set(`${id}`, (progress) => tell(() => onProgress(progress), reject))
    })
    signal?.addEventListener('abort', cancel)
    try {
      await Promise.race([cancelled, this.#rpc.call('compact', id, range)])
    } finally {
      signal?.removeEventListener('abort', cancel)
      this.#progress.delete(`${id}`)
      this.#release(id)
    }
  }

  listen(topic: Topic, listener: Listener): () => void {
    const audience = this.#audiences.get(topic) ?? { id: ++this.#count, listeners: [] }
    const entry: Listener = (event) => listener(event)
    if (audience.listeners.length === 0) tell(() => this.#rpc.call('listen', audience.id, topic))
    // The list is replaced, not changed, so a listener may come or go during an event.
    audience.listeners = [...audience.listeners, entry]
    this.#audiences.set(topic, audience)
    return () => {
      audience.listeners = audience.listeners.filter((other) => other !== entry)
      if (audience.listeners.length === 0) this.#release(audience.id)
    }
  }

  emit(topic: string, event: unknown): void {
    const report = (error: unknown): void =>
      topic === 'error' ? console.error(error) : this.emit('error', asFailure(error, `A ${topic} listener`))
    this.#progress.get(topic)?.(event as Progress)
    for (const listener of this.#audiences.get(topic)?.listeners ?? []) tell(() => listener(event as never), report)
  }

  /** Watchers then hear that they may have missed changes. */
  async restore(connection: Connection): Promise<void> {
    for (const [topic, { id, listeners }] of this.#audiences) {
      if (listeners.length > 0) await callOver(connection, 'listen', id, topic as Topic)
    }
    this.emit('commit', undefined)
  }

  #release(id: number): void {
    tell(() => this.#rpc.call('release', id))
  }
}

/** For a call that nobody awaits. By default its failure is left to show in the calls that depend on it. */
function tell(call: () => MaybePromise<void>, onFailure: (error: unknown) => void = () => {}): void {
  try {
    const result = call()
    if (result instanceof Promise) result.catch(onFailure)
  } catch (error) {
    onFailure(error)
  }
}
