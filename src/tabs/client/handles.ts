// What the owner holds for an opener, from the opener's side: snapshots, scans, pinned files and listeners.
// Listeners move to each new owner. The rest is lost with the owner that held it.

import { callSafely, Emitter } from '../../base/async/emitter.ts'
import type { KeyRange, MaybePromise } from '../../base/bytes.ts'
import { asFailure } from '../../base/errors.ts'
import type { Events, Progress } from '../../engine/contract/event-types.ts'
import type { CommitListener, PinnedFiles, ScanRequest, StoreScan } from '../../engine/contract/store.ts'
import { Watchers } from '../../engine/state/watchers.ts'
import type { Connection } from './connection.ts'
import type { Held } from './dependent-writes.ts'
import { callOver, type RpcClient } from './rpc-client.ts'

type Topic = keyof Events

export class Handles {
  readonly #rpc: RpcClient
  /** By topic, or by the id of a compaction for its progress. */
  readonly events: Emitter<Record<string, unknown>> = new Emitter((error, topic) =>
    topic === 'error' ? console.error(error) : this.events.emit('error', asFailure(error, `A ${topic} listener`)),
  )
  /** The owner sends each event once, however many listen to it here. */
  readonly #subscriptionIds = new Map<Topic, number>()
  readonly #watchers = new Watchers()
  /** By the id under which the owner knows them. */
  readonly #watchedRanges = new Map<number, KeyRange[]>()
  /** When each handle was opened, oldest first. Listeners do not count. */
  readonly #openedAtMs = new Map<number, number>()
  #count = 0
  /** Called when the last handle has been released. */
  onIdle: (() => void) | undefined

  constructor(rpc: RpcClient) {
    this.#rpc = rpc
    this.events.on('commit', (operations) => this.#watchers.deliver(operations as Uint8Array))
  }

  /** Undefined while no handle is open. */
  get oldestAgeMs(): number | undefined {
    const [openedAtMs] = this.#openedAtMs.values()
    return openedAtMs === undefined ? undefined : performance.now() - openedAtMs
  }

  snapshot(forTransaction?: boolean): Held {
    const id = this.#open()
    tell(() => this.#rpc.call('snapshot', id, forTransaction))
    return { id, release: () => this.#release(id) }
  }

  scan(request: Omit<ScanRequest, 'snapshot'>, snapshot?: number): StoreScan {
    const id = this.#open()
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
    const [{ id, release }, files] = await this.#hold((id) => this.#rpc.call('pinFiles', id))
    return { ...files, read: async (...args) => this.#rpc.call('read', id, ...args), release }
  }

  async lockForUpgrade(pauseMs: number): Promise<Held> {
    const [lock] = await this.#hold((id) => this.#rpc.call('lockForUpgrade', id, pauseMs))
    return lock
  }

  /** A new owner starts it again. */
  async compact(range: KeyRange, signal: AbortSignal | undefined, onProgress: (progress: Progress) => void) {
    const id = this.#open()
    let fail = (_error: unknown): void => {}
    const cancelled = new Promise((_, reject) => (fail = reject))
    const cancel = (): void => fail(signal?.reason)
    const stopListening = this.events.on(`${id}`, (progress) => callSafely(onProgress, progress as Progress, fail))
    signal?.addEventListener('abort', cancel)
    try {
      await Promise.race([cancelled, this.#rpc.call('compact', id, range)])
    } finally {
      signal?.removeEventListener('abort', cancel)
      stopListening()
      this.#release(id)
    }
  }

  listen(topic: Topic, listener: (event: never) => void): () => void {
    const id = this.#subscriptionIds.get(topic) ?? ++this.#count
    this.#subscriptionIds.set(topic, id)
    if (!this.events.has(topic)) tell(() => this.#rpc.call('listen', id, topic))
    const stop = this.events.on(topic, listener as (event: unknown) => void)
    return () => {
      stop()
      if (!this.events.has(topic)) this.#release(id)
    }
  }

  /** The owner sends only the operations that some watcher here wants. */
  watch(borrowed: readonly KeyRange[], listener: CommitListener): () => void {
    const id = ++this.#count
    const ranges = borrowed.map(({ start, end }) => ({ start: start.slice(), end: end.slice() }))
    const stop = this.#watchers.add(ranges, listener)
    this.#watchedRanges.set(id, ranges)
    tell(() => this.#rpc.call('watch', id, ranges))
    return () => {
      stop()
      if (this.#watchedRanges.delete(id)) this.#release(id)
    }
  }

  /** Subscribes again, with a new owner. Watchers are reset, unless nothing has committed since `heardThrough`. */
  async restore(connection: Connection, heardThrough: number | undefined): Promise<void> {
    for (const [topic, id] of this.#subscriptionIds) {
      if (this.events.has(topic)) await callOver(connection, 'listen', id, topic)
    }
    await Promise.all(Array.from(this.#watchedRanges, ([id, ranges]) => callOver(connection, 'watch', id, ranges)))
    if (heardThrough === undefined || heardThrough !== (await callOver(connection, 'sequence'))) this.#watchers.reset()
  }

  #open(): number {
    this.#openedAtMs.set(++this.#count, performance.now())
    return this.#count
  }

  async #hold<T>(take: (id: number) => MaybePromise<T>): Promise<[Held, T]> {
    const id = this.#open()
    const release = (): void => this.#release(id)
    try {
      return [{ id, release }, await take(id)]
    } catch (error) {
      release()
      throw error
    }
  }

  #release(id: number): void {
    tell(() => this.#rpc.call('release', id))
    if (this.#openedAtMs.delete(id) && this.#openedAtMs.size === 0) this.onIdle?.()
  }
}

/** For a call that nobody awaits. By default its failure is left to show in the calls that depend on it. */
function tell(call: () => MaybePromise<void>, onFailure: (error: unknown) => void = () => {}): void {
  callSafely(call, undefined, onFailure)
}
