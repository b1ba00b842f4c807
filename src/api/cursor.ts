import { Serial } from '../base/async/serial.ts'
import { checkCount, isPromise } from '../base/checks.ts'
import { failure, isFailure } from '../base/errors.ts'
import { makeHandle } from '../base/handle.ts'
import type { StoreScan } from '../engine/contract/store.ts'
import { BatchDecoder, type Part } from './codec/batch-decoder.ts'
import type { DataStore, DbContext } from './db-context.ts'
import { abandonedIn, closeOnDispose } from './disposal.ts'
import { checkRange, type Order } from './ranges/order.ts'
import { MAX_SNAPSHOTS } from './snapshot.ts'
import type { Cursor } from './types.ts'

const RESOLVED = Promise.resolve()

/** Fetches entries in batches, and serves its calls in the order in which they were made. */
export class VarveCursor<T> implements Cursor<T> {
  declare [Symbol.asyncDispose]: () => Promise<void>
  readonly #context: DbContext
  readonly #order: Order
  readonly #reverse: boolean
  readonly #fetched: BatchDecoder<T>
  readonly #calls = new Serial()
  /** Undefined once the cursor has ended, failed or been closed. */
  #scan: StoreScan | undefined
  /** Makes what later reads reject with. Undefined while reading, and after a plain end. */
  #refusal: (() => unknown) | undefined
  #remaining = 0
  /** Present until the first call or the next microtask: so long, making the cursor and `toArray` are one read. */
  #restart: (() => void) | undefined

  constructor(context: DbContext, order: Order, part: Part, range: unknown) {
    const { start, end, reverse, limit, snapshot } = checkRange(order, range)
    this.#context = context
    this.#order = order
    this.#reverse = reverse
    this.#fetched = new BatchDecoder(order.codec, part, limit)
    const open = (store: DataStore) => order.scan(store, { start, end, reverse, keysOnly: part === 'keys' }, snapshot)
    const begin = (): void => {
      this.#remaining = limit
      this.#scan = context.scan(open)
    }
    begin()
    if (snapshot === undefined) this.#restart = begin
    makeHandle(this)
    closeOnDispose(this)
    // Registering a finalizer is slow, and a short range has often been read and closed by the next microtask.
    RESOLVED.then(() => {
      this.#restart = undefined
      if (this.#scan) abandonedIn(context.store).register(this, this.#scan, this)
    })
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return this
  }

  next(): Promise<IteratorResult<T, undefined>> {
    if (this.#calls.pending || this.#fetched.left === 0) {
      return this.#calls
        .runAtOnce(() => this.#read(1))
        .then((items) => (items.length > 0 ? { value: items[0], done: false } : { value: undefined, done: true }))
    }
    try {
      this.#context.live()
      this.#remaining--
      return Promise.resolve({ value: this.#fetched.take(), done: false })
    } catch (error) {
      this.#finish(() => error)
      return Promise.reject(error)
    }
  }

  async return(): Promise<IteratorResult<T, undefined>> {
    await this.close()
    return { value: undefined, done: true }
  }

  async nextBatch(max: number): Promise<T[]> {
    checkCount(max, 'The size of a batch', 1)
    return this.#calls.runAtOnce(() => this.#read(max))
  }

  toArray(): Promise<T[]> {
    return this.#calls.runAtOnce(() => this.#read(Infinity, true, this.#restart))
  }

  seek(key: unknown): void {
    this.#context.live()
    const target = this.#order.seekTarget(key, this.#reverse)
    this.#restart = undefined
    if (this.#remaining === 0) return
    if (!this.#scan) throw failure('CLOSED', 'The cursor has ended, so it cannot seek. Make a new one.')
    const move = () => {
      this.#fetched.drop()
      try {
        this.#scan?.seek(target)
      } catch (error) {
        this.#finish(() => error)
      }
    }
    if (this.#calls.pending) this.#calls.runAtOnce(async () => move())
    else move()
  }

  close(): Promise<void> {
    return this.#calls.runAtOnce(async () =>
      this.#finish(() => failure('CLOSED', 'The cursor is closed. Make a new one.')),
    )
  }

  /** Up to `max` items. A failure rejects at once with `whole`. Otherwise the items before it come first. */
  async #read(max: number, whole = false, restart?: () => void, attempt = 1): Promise<T[]> {
    this.#restart = undefined
    if (this.#refusal) throw this.#refusal()
    const fetched = this.#fetched
    const items: T[] = []
    try {
      while (this.#scan && items.length < max) {
        const store = this.#context.live()
        const taken = Math.min(fetched.left, max - items.length)
        fetched.takeInto(items, taken)
        this.#remaining -= taken
        if (items.length === max || fetched.isLast || this.#remaining === 0) break
        const wanted = max - items.length
        const limit = store.tracksReads ? Math.min(wanted, this.#remaining) : this.#remaining
        const batch = this.#scan.next(fetched.prepareFetch(wanted, limit))
        fetched.load(isPromise(batch) ? await batch : batch)
        const pause = store.pace()
        if (pause) await pause
      }
    } catch (error) {
      this.#finish(() => error)
      if (restart && attempt < MAX_SNAPSHOTS && isFailure(error, 'SNAPSHOT_LOST')) {
        restart()
        this.#refusal = undefined
        return this.#read(max, whole, restart, attempt + 1)
      }
      if (whole || items.length === 0) throw error
    }
    // The scan stays open, for `seek`, until the caller has seen the end.
    if (whole || items.length === 0 || this.#remaining === 0) this.#finish()
    return items
  }

  #finish(refusal?: () => unknown): void {
    if (!this.#scan) return
    abandonedIn(this.#context.store).unregister(this)
    this.#scan.close()
    this.#scan = undefined
    this.#refusal = refusal
    this.#fetched.drop()
  }
}
