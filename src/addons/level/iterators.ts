import { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } from 'abstract-level'
import type { Part } from '../../api/codec/batch-decoder.ts'
import type { Store } from '../../engine/contract/store.ts'
import { levelError, rethrow } from './errors.ts'
import type { Data } from './formats.ts'
import { type RangeOptions, RangeReader } from './range-reader.ts'

type IteratorBase = new (db: object, options: object) => { readonly count: number; readonly limit: number }
type IteratorClass = new (db: object, store: Store, part: Part, options: RangeOptions) => object

const ALL_STEP = 1024

/** abstract-level has a base class for each part, and all three take the same methods. */
function extend(Base: unknown): IteratorClass {
  return class VarveIterator extends (Base as IteratorBase) {
    readonly #reader: RangeReader<unknown>
    readonly #signal: AbortSignal | null | undefined

    constructor(db: object, store: Store, part: Part, options: RangeOptions) {
      // First, since the base class attaches itself to the database and would be left there by a refusal.
      const reader = new RangeReader(store, part, options)
      super(db, options)
      this.#reader = reader
      this.#signal = options.signal
    }

    _next(): unknown {
      const item = this.#reader.next()
      return this.#signal ? this.#unlessAborted(item) : item
    }

    _nextv(size: number): Promise<unknown[]> {
      return this.#unlessAborted(this.#reader.read(size))
    }

    async _all(): Promise<unknown[]> {
      const all: unknown[] = []
      for (let left = this.limit - this.count; left > 0; ) {
        const items = await this._nextv(Math.min(left, ALL_STEP))
        if (items.length === 0) break
        all.push(...items)
        left -= items.length
      }
      return all
    }

    _seek(target: Data): void {
      this.#reader.seek(target)
    }

    async _close(): Promise<void> {
      this.#reader.close()
    }

    async #unlessAborted<T>(reading: T | Promise<T>): Promise<T> {
      const result = await reading
      if (!this.#signal?.aborted) return result
      throw Object.assign(levelError('LEVEL_ABORTED', 'Operation has been aborted'), { name: 'AbortError' })
    }
  }
}

const ITERATORS = {
  entries: extend(AbstractIterator),
  keys: extend(AbstractKeyIterator),
  values: extend(AbstractValueIterator),
}

export function makeIterator(db: object, store: Store, part: Part, options: RangeOptions): object {
  try {
    return new ITERATORS[part](db, store, part, options)
  } catch (error) {
    rethrow(error)
  }
}
