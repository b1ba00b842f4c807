import { keyAfter } from '../../base/bytes.ts'
import { checkCount, type Fields, isPromise } from '../../base/checks.ts'
import { makeHandle } from '../../base/handle.ts'
import { recycleBatchBuffer } from '../../kernel/batch-buffers.ts'
import { intersect } from '../arguments/bounds.ts'
import { BatchDecoder } from '../codec/batch-decoder.ts'
import { VarveCursor } from '../cursor.ts'
import type { DbContext } from '../db-context.ts'
import { acrossHandovers } from '../snapshot.ts'
import type { Cursor, Page } from '../types.ts'
import { type CheckedRange, checkRange, type Order } from './order.ts'
import { positionIn, tokenOf } from './page-token.ts'

const COUNTED_PER_STEP = 4096

/** The reads of a range, which a keyspace and an index have in common. */
export class RangeReads {
  readonly #context: DbContext
  readonly #order: Order

  constructor(context: DbContext, order: Order) {
    this.#context = context
    this.#order = order
    makeHandle(this)
  }

  entries(range?: unknown): Cursor<[unknown, unknown]> {
    return new VarveCursor(this.#context, this.#order, 'entries', range)
  }

  keys(range?: unknown): Cursor<unknown> {
    return new VarveCursor(this.#context, this.#order, 'keys', range)
  }

  values(range?: unknown): Cursor<unknown> {
    return new VarveCursor(this.#context, this.#order, 'values', range)
  }

  async count(range?: unknown): Promise<number> {
    const checked = checkRange(this.#order, range)
    return acrossHandovers(checked.snapshot, () => this.#count(checked))
  }

  async page(range: unknown): Promise<Page<unknown, unknown>> {
    const order = this.#order
    const checked = checkRange(order, range, [...order.rangeOptions, 'after'])
    const { limit, after } = (range ?? {}) as Fields
    checkCount(limit, 'The limit of a page', 1)
    const { start, end, reverse } = checked
    const last = after === undefined ? undefined : positionIn(after, order, reverse)
    if (last)
      Object.assign(checked, intersect(checked, reverse ? { start, end: last } : { start: keyAfter(last), end }))
    return acrossHandovers(checked.snapshot, () => this.#page(checked, last))
  }

  async #count({ start, end, reverse, limit, snapshot }: CheckedRange): Promise<number> {
    const request = { start, end, reverse, keysOnly: true, countOnly: true }
    const scan = this.#context.scan((store) => this.#order.scan(store, request, snapshot))
    let count = 0
    try {
      for (let done = false; !done && count < limit; await this.#context.store.pace()) {
        const fetching = scan.next(Math.min(COUNTED_PER_STEP, limit - count))
        const batch = isPromise(fetching) ? await fetching : fetching
        count += batch.count
        done = batch.done
        recycleBatchBuffer(batch.ends)
      }
      return count
    } finally {
      scan.close()
    }
  }

  /** Fetches one row more than it gives, to learn whether another page follows. */
  async #page(
    { start, end, reverse, limit, snapshot }: CheckedRange,
    after?: Uint8Array,
  ): Promise<Page<unknown, unknown>> {
    const order = this.#order
    const scan = this.#context.scan((store) =>
      order.scan(store, { start, end, reverse, keysOnly: false, after }, snapshot),
    )
    const fetched = new BatchDecoder<[unknown, unknown]>(order.codec, 'entries', limit + 1)
    const entries: [unknown, unknown][] = []
    let next: string | undefined
    try {
      while (!fetched.isLast) {
        const wanted = limit + 1 - entries.length
        const fetching = scan.next(fetched.prepareFetch(wanted, wanted))
        const batch = isPromise(fetching) ? await fetching : fetching
        fetched.load(batch)
        const taken = Math.min(batch.count, wanted - 1)
        fetched.takeInto(entries, taken)
        if (taken > 0 && entries.length === limit) next = tokenOf(order, reverse, order.positionOf(batch, taken - 1))
        await this.#context.store.pace()
        if (fetched.left > 0) return { entries, next }
      }
      return { entries, next: undefined }
    } finally {
      fetched.drop()
      scan.close()
    }
  }
}
