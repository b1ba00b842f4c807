import { NO_BYTES } from '../base/bytes.ts'
import { failure, fromPortable } from '../base/errors.ts'
import type { ScanBatch, StoreScan } from '../engine/store.ts'
import { recycleBatchBuffer } from '../kernel/batch-buffers.ts'
import { BOUNDS, rangeOf } from './bounds.ts'
import { CallOrder } from './call-order.ts'
import { checkCount, checkFields, checkFlag, isPromise } from './checks.ts'
import { abandonedIn, closeOnDispose } from './disposal.ts'
import type { Scope } from './scope.ts'
import { VarveSnapshot } from './snapshot.ts'
import type { Space } from './space.ts'
import type { Cursor } from './types.ts'

export type Part = 'entries' | 'keys' | 'values'

const RANGE_OPTIONS = [...BOUNDS, 'snapshot', 'reverse', 'limit']

// Fetches start small, since many loops are left early, and grow while the reader goes on.
const FIRST_FETCH = 16
const FETCH_GROWTH = 4
const MAX_FETCH = 1024

const NOTHING_FETCHED: ScanBatch = {
  count: 0,
  keys: NO_BYTES,
  values: NO_BYTES,
  ends: new Uint32Array(0),
  asciiKeys: false,
  asciiValues: false,
  done: false,
}

const RESOLVED = Promise.resolve()
const textDecoder = new TextDecoder()

/** Fetches entries in batches, and decodes each when it is asked for, so that a bad one fails only when reached. */
export class VarveCursor<T> implements Cursor<T> {
  declare [Symbol.asyncDispose]: () => Promise<void>
  readonly #scope: Scope
  readonly #space: Space
  readonly #part: Part
  readonly #calls = new CallOrder()
  /** Undefined once the cursor has ended, failed or been closed. */
  #scan: StoreScan | undefined
  /** Makes what later reads reject with. Undefined while reading, and after a plain end. */
  #refusal: (() => unknown) | undefined
  #isRegistered = false
  #remaining: number
  #fetchCount: number
  #batch = NOTHING_FETCHED
  #index = 0
  /** The batch's keys, and its values, as one string each where the encoding can cut entries out of that. */
  #keyText: string | undefined
  #valueText: string | undefined

  constructor(scope: Scope, space: Space, part: Part, range: unknown) {
    const fields = checkFields(range, 'range option', RANGE_OPTIONS)
    const { start, end } = rangeOf(space, fields)
    const reverse = checkFlag(fields.reverse, 'reverse')
    this.#remaining = fields.limit === undefined ? Infinity : checkCount(fields.limit, 'limit', 0)
    this.#fetchCount = this.#remaining <= MAX_FETCH ? this.#remaining : FIRST_FETCH
    this.#scope = scope
    this.#space = space
    this.#part = part
    const store = scope.live()
    const snapshot = VarveSnapshot.heldBy(fields.snapshot, store)
    this.#scan = store.scan({ start, end, reverse, keysOnly: part === 'keys', snapshot })
    closeOnDispose(this)
    // Registering is slow, and a short range has often been read by the next tick.
    RESOLVED.then(() => {
      this.#isRegistered = !!this.#scan
      if (this.#scan) abandonedIn(store).register(this, this.#scan, this)
    })
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return this
  }

  next(): Promise<IteratorResult<T, undefined>> {
    if (this.#calls.pending || this.#index >= this.#batch.count) {
      return this.#calls
        .run(() => this.#read(1))
        .then((items) => (items.length > 0 ? { value: items[0], done: false } : { value: undefined, done: true }))
    }
    try {
      this.#scope.live()
      return Promise.resolve({ value: this.#take(), done: false })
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
    return this.#calls.run(() => this.#read(max))
  }

  toArray(): Promise<T[]> {
    return this.#calls.run(() => this.#read(Infinity, true))
  }

  seek(key: unknown): void {
    this.#scope.live()
    const target = this.#space.storedKey(key)
    if (this.#remaining === 0) return
    if (!this.#scan) throw failure('CLOSED', 'The cursor has ended, so it cannot seek. Make a new one.')
    const move = () => {
      this.#dropBatch()
      this.#fetchCount = FIRST_FETCH
      try {
        this.#scan?.seek(target)
      } catch (error) {
        this.#finish(() => error)
      }
    }
    if (this.#calls.pending) this.#calls.run(async () => move())
    else move()
  }

  close(): Promise<void> {
    return this.#calls.run(async () => this.#finish(() => failure('CLOSED', 'The cursor is closed. Make a new one.')))
  }

  /** Up to `max` items. Unless `whole`, those before a failure are delivered, and the next read fails. */
  async #read(max: number, whole = false): Promise<T[]> {
    if (this.#refusal) throw this.#refusal()
    const items: T[] = []
    try {
      while (this.#scan && items.length < max) {
        const store = this.#scope.live()
        while (this.#index < this.#batch.count && items.length < max) items.push(this.#take())
        if (items.length === max || this.#batch.done || this.#remaining === 0) break
        const count = Math.min(Math.max(this.#fetchCount, max - items.length), this.#remaining, MAX_FETCH)
        this.#fetchCount = count * FETCH_GROWTH
        this.#dropBatch()
        const batch = this.#scan.next(count)
        this.#load(isPromise(batch) ? await batch : batch)
        const pause = store.pace()
        if (pause) await pause
      }
    } catch (error) {
      this.#finish(() => error)
      if (whole || items.length === 0) throw error
    }
    // The scan stays open, for `seek`, until the caller has seen the end.
    if (whole || items.length === 0 || this.#remaining === 0) this.#finish()
    return items
  }

  #load(batch: ScanBatch): void {
    const { keys, values } = this.#space
    const cutKeys = batch.asciiKeys && keys.readAscii && this.#part !== 'values'
    const cutValues = batch.asciiValues && values.readAscii && this.#part !== 'keys'
    const last = 2 * batch.count - 2
    this.#keyText = cutKeys ? textDecoder.decode(batch.keys.subarray(0, batch.ends[last] ?? 0)) : undefined
    this.#valueText = cutValues ? textDecoder.decode(batch.values.subarray(0, batch.ends[last + 1] ?? 0)) : undefined
    this.#batch = batch
    this.#index = 0
  }

  #take(): T {
    const batch = this.#batch
    const space = this.#space
    const index = this.#index++
    this.#remaining--
    const keyStart = index === 0 ? 0 : batch.ends[2 * index - 2]
    const keyEnd = batch.ends[2 * index]
    const override = batch.overrides?.get(index)
    if (override && 'code' in override) throw fromPortable(override)

    let key: unknown
    if (this.#part !== 'values') {
      const start = keyStart + space.prefix.length
      const text = this.#keyText
      key =
        (text ? space.keys.readAscii?.(text, start, keyEnd) : undefined) ?? space.keys.read(batch.keys, start, keyEnd)
      if (this.#part === 'keys') return key as T
    }
    let value: unknown
    if (override) value = space.readValue(override, batch.keys.subarray(keyStart, keyEnd))
    else {
      const start = index === 0 ? 0 : batch.ends[2 * index - 1]
      const end = batch.ends[2 * index + 1]
      const text = this.#valueText
      value =
        (text ? space.values.readAscii?.(text, start, end) : undefined) ?? space.values.read(batch.values, start, end)
    }
    return (this.#part === 'values' ? value : [key, value]) as T
  }

  #finish(refusal?: () => unknown): void {
    if (!this.#scan) return
    if (this.#isRegistered) abandonedIn(this.#scope.store).unregister(this)
    this.#scan.close()
    this.#scan = undefined
    this.#refusal = refusal
    this.#dropBatch()
  }

  #dropBatch(): void {
    recycleBatchBuffer(this.#batch.ends)
    this.#batch = NOTHING_FETCHED
    this.#keyText = undefined
    this.#valueText = undefined
  }
}
