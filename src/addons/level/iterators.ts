import { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } from 'abstract-level'
import type { Store } from '../../engine/contract/store.ts'
import { levelError, rethrow } from './errors.ts'
import type { Data } from './formats.ts'
import { type Part, type RangeOptions, Walk } from './walk.ts'

type IteratorBase = new (db: object, options: object) => { readonly count: number; readonly limit: number }
type IteratorClass = new (db: object, store: Store, part: Part, options: RangeOptions) => object

const ALL_STEP = 1024

/** abstract-level has a base class for each part, and all three take the same methods. */
function extend(Base: unknown): IteratorClass {
  return class VarveIterator extends (Base as IteratorBase) {
    readonly #walk: Walk<unknown>
    readonly #signal: AbortSignal | null | undefined

    constructor(db: object, store: Store, part: Part, options: RangeOptions) {
      // First, since the base class attaches itself to the database and would be left there by a refusal.
      const walk = new Walk(store, part, options)
      super(db, options)
      this.#walk = walk
      this.#signal = options.signal
    }

    _next(): unknown {
      const item = this.#walk.next()
      return this.#signal ? this.#unlessAborted(item) : item
    }

    _nextv(size: number): Promise<unknown[]> {
      return this.#unlessAborted(this.#walk.read(size))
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
      this.#walk.seek(target)
    }

    async _close(): Promise<void> {
      this.#walk.close()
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
