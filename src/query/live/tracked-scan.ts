import { mapKeyOf } from '../../base/bytes.ts'
import { isPromise } from '../../base/checks.ts'
import { textRangeOf } from '../../base/ranges/range-set.ts'
import type { TextRange } from '../../base/ranges/range-tree.ts'
import type { ScanBatch, ScanRequest, StoreScan } from '../../engine/contract/store.ts'

/** Each fetch is a message to the owner tab, so a reader that asks for one entry at a time is served from a buffer. */
const MAX_READ_AHEAD = 1024
const READ_AHEAD_GROWTH = 4

export interface ReadTracker {
  noteRead(range: TextRange, entryCount: number): void
  forget(scan: StoreScan): void
}

/** Notes the range of the entries that it has given out, which leaves out those that it has only fetched. */
export class TrackedScan implements StoreScan {
  readonly #tracker: ReadTracker
  readonly #stored: StoreScan
  readonly #bounds: TextRange
  readonly #reverse: boolean
  #fetched: ScanBatch | undefined
  #givenCount = 0
  #fetchCount = 0
  /** The point between keys up to which it has read. */
  #position: string

  constructor(tracker: ReadTracker, request: ScanRequest, stored: StoreScan) {
    this.#tracker = tracker
    this.#stored = stored
    this.#bounds = textRangeOf(request)
    this.#reverse = request.reverse
    this.#position = request.reverse ? this.#bounds.end : this.#bounds.start
  }

  async next(maxCount: number): Promise<ScanBatch> {
    const fetched = this.#fetched ?? (await this.#fetch(maxCount))
    const from = this.#givenCount
    const to = Math.min(fetched.count, from + maxCount)
    // A reader that has got all it asked for has not looked at what follows.
    const done = fetched.done && to - from < maxCount
    const isUsedUp = to === fetched.count && done === fetched.done
    this.#fetched = isUsedUp ? undefined : fetched
    this.#givenCount = isUsedUp ? 0 : to

    const batch = from === 0 && isUsedUp ? fetched : sliceOf(fetched, from, to, done)
    if (done) this.#advance(undefined, batch.count)
    else if (batch.count > 0) this.#advance(lastKeyOf(batch), batch.count)
    return batch
  }

  seek(key: Uint8Array): void {
    const point = this.#reverse ? `${mapKeyOf(key)}\0` : mapKeyOf(key)
    const [, clamped] = [this.#bounds.start, point, this.#bounds.end].sort()
    this.#stored.seek(key)
    this.#fetched = undefined
    this.#givenCount = this.#fetchCount = 0
    this.#position = clamped
  }

  close(): void {
    this.#tracker.forget(this)
    this.#stored.close()
  }

  async #fetch(maxCount: number): Promise<ScanBatch> {
    this.#fetchCount = Math.max(maxCount, Math.min(READ_AHEAD_GROWTH * this.#fetchCount, MAX_READ_AHEAD))
    try {
      const batch = this.#stored.next(this.#fetchCount)
      return isPromise(batch) ? await batch : batch
    } catch (error) {
      // Any write in the rest of the range may be the one that mends it.
      this.#advance(undefined, 0)
      throw error
    }
  }

  /** Notes all up to and with `key` as read or, without one, up to the end of the range. */
  #advance(key: string | undefined, entryCount: number): void {
    const { start, end } = this.#bounds
    const from = this.#position
    const to = this.#reverse ? (key ?? start) : key === undefined ? end : `${key}\0`
    this.#tracker.noteRead(this.#reverse ? { start: to, end: from } : { start: from, end: to }, entryCount)
    this.#position = to
  }
}

function lastKeyOf({ count, keys, ends }: ScanBatch): string {
  return mapKeyOf(keys.subarray(count > 1 ? ends[2 * count - 4] : 0, ends[2 * count - 2]))
}

/** It has `ends` of its own, so its reader cannot recycle the buffer under the rest of the batch. */
function sliceOf(batch: ScanBatch, from: number, to: number, done: boolean): ScanBatch {
  const starts = from > 0 ? batch.ends.subarray(2 * from - 2, 2 * from) : [0, 0]
  const overrides: ScanBatch['overrides'] = batch.overrides && new Map()
  for (let i = from; overrides && i < to; i++) {
    const override = batch.overrides?.get(i)
    if (override) overrides.set(i - from, override)
  }
  return {
    ...batch,
    count: to - from,
    keys: batch.keys.subarray(starts[0]),
    values: batch.values.subarray(starts[1]),
    ends: batch.ends.subarray(2 * from, 2 * to).map((end, i) => end - starts[i % 2]),
    overrides,
    done,
  }
}
