// Keeps one live query current while it has subscribers. No write can slip between a run and the next:
//
//   1. The query reads a snapshot.
//   2. The ranges that it read are watched, which catches every later commit.
//   3. The store is asked whether one came since the snapshot, and when the first thing that was read expires.
//
// A new owner tab resets the watch, or has lost the snapshot, and either leads to another run.
import { platform } from '#platform'
import { DbContext } from '../../api/db-context.ts'
import type { Internals } from '../../api/internals.ts'
import { Reads } from '../../api/reads.ts'
import { ALL_KEYS, bytesOfMapKey, type KeyRange } from '../../base/bytes.ts'
import { NEVER } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import { type RangeSet, rangesOf } from '../../base/ranges/range-set.ts'
import { LastResult } from './last-result.ts'
import { TrackedStore } from './tracked-store.ts'

/** After a run, the next waits as long as that one took, within these bounds. Commits meanwhile share it. */
const MIN_REST_MS = 10
const MAX_REST_MS = 100
/** A timer stands still while the machine sleeps, and knows nothing of the `now` option. */
const CLOCK_CHECK_MS = 1000

export type Query = (read: Reads) => unknown
export type Outcome = { value: unknown } | { error: unknown }

class Reader extends Reads {
  readonly #context: DbContext

  constructor(context: DbContext, codec: Internals['codec']) {
    super(context, codec)
    this.#context = context
  }

  keyspace(name: unknown): Reads {
    this.#context.live()
    return new Reads(this.#context, this.#context.named(name))
  }
}

const keyRangesOf = (reads: RangeSet): KeyRange[] =>
  rangesOf(reads).map(({ start, end }) => ({ start: bytesOfMapKey(start), end: bytesOfMapKey(end) }))

export class Runner {
  /** The same object for as long as runs give the same value. */
  outcome: Outcome | undefined
  readonly #database: Internals
  readonly #query: Query
  readonly #onRun: () => void
  readonly #last = new LastResult()
  /** `due` waits for its timer, and `running` for the query or the store. */
  #state: 'current' | 'due' | 'running' | 'stopped' = 'due'
  #isStale = false
  #restUntilMs = 0
  #endRun: (() => void) | undefined
  #stopWatching: (() => void) | undefined
  #cancelTimer: (() => void) | undefined

  constructor(database: Internals, query: Query, onRun: () => void) {
    this.#database = database
    this.#query = query
    this.#onRun = onRun
    void Promise.resolve().then(() => this.#run())
  }

  get isCurrent(): boolean {
    return this.#state === 'current'
  }

  stop(): void {
    this.#state = 'stopped'
    this.#endRun?.()
    this.#stopWaiting()
  }

  async #run(): Promise<void> {
    if (this.#isOver()) return
    const { runtime } = platform
    const startedAtMs = runtime.elapsedMs()
    this.#state = 'running'
    this.#isStale = false
    let outcome: Outcome | undefined
    let validUntilMs = NEVER
    try {
      const tracked = new TrackedStore(this.#database.store)
      outcome = await this.#evaluate(tracked)
      if (this.#isOver()) return
      // A query that failed before its first read could never recover otherwise.
      this.#watch('error' in outcome && !tracked.reads ? [ALL_KEYS] : keyRangesOf(tracked.reads))
      validUntilMs = await tracked.validUntil()
    } catch (error) {
      // The query may have caught the failures of its reads, so its result counts for nothing either.
      outcome = isFailure(error, 'SNAPSHOT_LOST') ? undefined : { error }
    } finally {
      this.#endRun?.()
    }
    if (this.#isOver()) return

    const endedAtMs = runtime.elapsedMs()
    this.#restUntilMs = endedAtMs + Math.min(Math.max(endedAtMs - startedAtMs, MIN_REST_MS), MAX_REST_MS)
    this.#state = 'current'
    if (this.#isStale || !outcome || validUntilMs === 0) this.#invalidate()
    else if (validUntilMs !== NEVER) this.#awaitExpiry(validUntilMs)
    // Even a stale result is delivered, or a steady writer would keep any from arriving.
    if (outcome) this.#publish(outcome)
  }

  async #evaluate(tracked: TrackedStore): Promise<Outcome> {
    const { codecs, durability } = this.#database.context
    const context = new DbContext(tracked, codecs, durability)
    const endReads = () => context.end('The run of this live query has ended. Await all its reads before it returns.')
    this.#endRun = () => {
      this.#endRun = undefined
      endReads()
      tracked.release()
    }
    try {
      return { value: await this.#query(new Reader(context, this.#database.codec)) }
    } catch (error) {
      return { error }
    } finally {
      endReads()
    }
  }

  #publish(outcome: Outcome): void {
    try {
      if ('error' in outcome) this.outcome = outcome
      else if (this.#last.replace(outcome.value) || 'error' in (this.outcome ?? {})) {
        this.outcome = { value: this.#last.value }
      }
    } catch (error) {
      // Comparing results runs their getters.
      this.outcome = { error }
    }
    this.#onRun()
  }

  /** The first commit ends the watch, so the rest of a burst costs nothing. */
  #watch(ranges: KeyRange[]): void {
    this.#stopWatching = this.#database.store.watch(ranges, () => this.#invalidate())
  }

  #awaitExpiry(expiresAtMs: number): void {
    const leftMs = () => expiresAtMs - this.#database.store.now()
    const check = () => this.#isOver() || (leftMs() > 0 ? this.#awaitExpiry(expiresAtMs) : this.#invalidate())
    this.#cancelTimer = platform.runtime.setTimer(check, Math.min(Math.max(leftMs(), 0), CLOCK_CHECK_MS))
  }

  #invalidate(): void {
    this.#stopWaiting()
    this.#isStale = true
    if (this.#state !== 'current') return
    const { runtime } = platform
    this.#state = 'due'
    this.#cancelTimer = runtime.setTimer(() => this.#run(), Math.max(this.#restUntilMs - runtime.elapsedMs(), 0), true)
  }

  #stopWaiting(): void {
    this.#stopWatching?.()
    this.#cancelTimer?.()
    this.#stopWatching = this.#cancelTimer = undefined
  }

  /** A live query ends with its database, as a watcher does. */
  #isOver(): boolean {
    if (this.#database.context.hasEnded) this.stop()
    return this.#state === 'stopped'
  }
}
