// The owner's own transactions need no round trip, so they would win every conflict. An opener that loses is
// therefore given priority: others' writes to what it read wait until it has tried again, or has taken too long.
import { setWebTimer } from '../../base/async/timer.ts'
import { isFailure } from '../../base/errors.ts'
import { RangeLock } from '../../base/ranges/range-lock.ts'
import { coarsen, type RangeSet } from '../../base/ranges/range-set.ts'
import { type Batch, rangesWrittenBy } from '../../lsm/wal/write-batch.ts'

const PRIORITY_MS = 100

export class ConflictPriority {
  readonly #lock = new RangeLock({ setTimer: setWebTimer })
  readonly #drain: () => unknown

  /** `drain` waits for the writes that are in the engine's queue. */
  constructor(drain: () => unknown) {
    this.#drain = drain
  }

  /** A CONFLICT is held back until the session has priority, and the writes that came before that have ended. */
  async write(session: object, batch: Batch, readSets: RangeSet[], commit: () => Promise<void>): Promise<void> {
    const lock = this.#lock
    const others = lock.holdersOver(rangesWrittenBy(batch.operations)).filter(({ owner }) => owner !== session)
    if (others.length > 0) await Promise.all(others.map(({ released }) => released))
    const committed = commit()
    // This is the session's next try, and it has its place in the queue now.
    for (const claim of lock.holdersOver(coarseRanges(readSets))) if (claim.owner === session) claim.release()
    try {
      await committed
    } catch (error) {
      if (!isFailure(error, 'CONFLICT')) throw error
      const reads = [...coarseRanges(readSets)]
      await lock.acquire({ reads, writes: reads }, PRIORITY_MS, session)
      // Writes that waited for the last holder are let go at the same moment, and may be queued behind the first drain.
      await this.#drain()
      await this.#drain()
      throw error
    }
  }
}

function* coarseRanges(sets: RangeSet[]) {
  for (const set of sets) yield* coarsen(set)
}
