// Transactions are optimistic: each runs on a snapshot, and its commit fails if what it read has changed.
//
// One that loses runs again with priority over what it read: transactions that would write there wait for it, and so
// do losers that conflict with it. So each of them wins in the end, and unrelated ones never wait for each other.

import type { Runtime } from '../../base/async/runtime.ts'
import { failure, isFailure } from '../../base/errors.ts'
import { type Footprint, RangeLock } from '../../base/ranges/range-lock.ts'
import { ALL_TEXT_KEYS } from '../../base/ranges/range-set.ts'
import type { Store } from '../../engine/contract/store.ts'
import { byKeyspace, type MergerLookup } from '../../merge-operator/merger-lookup.ts'
import type { KeyspaceCodec } from '../codec/keyspace-codec.ts'
import { type DataStore, DbContext } from '../db-context.ts'
import { ReadsAndWrites } from '../writes.ts'
import { TransactionState } from './transaction-state.ts'

const MAX_ROUNDS = 20
/** The first run under the lock may still lose to a commit that was under way when the lock was granted. */
const RUNS_PER_ROUND = 2
/** One that still loses reads other keys on each run, as the head of a queue does. It then claims every key. */
const ROUNDS_WITH_OWN_RANGES = 2
const EVERY_KEY: Footprint = { reads: [ALL_TEXT_KEYS], writes: [ALL_TEXT_KEYS] }
const MIN_PRIORITY_MS = 25
/** Also the longest that a slow transaction can hold up another's commit. */
const MAX_PRIORITY_MS = 1000
const MAX_BACK_OFF_MS = 128
const GOLDEN_RATIO = 1.618033988749895

export type Work<T> = (transaction: VarveTransaction, store: DataStore) => T | Promise<T>
type Outcome<T> = { result: T } | { lostTo: unknown; footprint: Footprint }

export class VarveTransaction extends ReadsAndWrites {
  readonly #context: DbContext

  constructor(context: DbContext) {
    super(context, context.codecs.get('') as KeyspaceCodec)
    this.#context = context
  }

  keyspace(name: unknown): ReadsAndWrites {
    this.#context.live()
    return new ReadsAndWrites(this.#context, this.#context.named(name))
  }
}

/** Runs the transactions of one database. */
export class Transactions {
  readonly #store: Store
  readonly #database: DbContext
  readonly #runtime: Runtime
  readonly #priority: RangeLock
  readonly #mergerFor: MergerLookup

  constructor(store: Store, database: DbContext, runtime: Runtime) {
    this.#store = store
    this.#database = database
    this.#runtime = runtime
    this.#priority = new RangeLock(runtime)
    const mergers = [...database.codecs.values()].flatMap(({ id, mergeConfig }) =>
      mergeConfig?.merger ? [[id, mergeConfig.merger] as const] : [],
    )
    this.#mergerFor = byKeyspace(new Map(mergers))
  }

  async run<T>(work: Work<T>): Promise<T> {
    const startedAtMs = this.#runtime.elapsedMs()
    let outcome = await this.#runOnce(work, false)
    const runMs = this.#runtime.elapsedMs() - startedAtMs
    const priorityMs = Math.min(MIN_PRIORITY_MS + 2 * RUNS_PER_ROUND * runMs, MAX_PRIORITY_MS)
    for (let round = 0; 'lostTo' in outcome; round++) {
      if (round === MAX_ROUNDS) {
        const message = `The transaction ran ${1 + MAX_ROUNDS * RUNS_PER_ROUND} times, and each time what it read changed.`
        throw failure('CONFLICT', `${message} Read less, and write only through the transaction.`, outcome.lostTo)
      }
      if (round > 0) await this.#backOff(round)
      const claim = await this.#priority.acquire(
        round < ROUNDS_WITH_OWN_RANGES ? outcome.footprint : EVERY_KEY,
        priorityMs,
      )
      try {
        for (let run = 0; run < RUNS_PER_ROUND && 'lostTo' in outcome; run++) outcome = await this.#runOnce(work, true)
      } finally {
        claim.release()
      }
    }
    return outcome.result
  }

  async #runOnce<T>(work: Work<T>, hasPriority: boolean): Promise<Outcome<T>> {
    this.#database.live()
    const state = new TransactionState(this.#store, this.#mergerFor)
    const context = new DbContext(state, this.#database.codecs, this.#database.durability)
    const end = () => context.end('The transaction has ended. Await all its calls before its function returns.')
    let committing = false
    try {
      const result = await work(new VarveTransaction(context), state)
      end()
      await context.inOrder(() => state.finish())
      const holders = hasPriority ? [] : this.#priority.holdersOver(state.writtenRanges)
      if (holders.length > 0) await Promise.all(holders.map((holder) => holder.released))
      committing = true
      await this.#database.inOrder(() => state.commit())
      return { result }
    } catch (error) {
      // A CONFLICT from the work itself is that of another transaction, which has had all its runs.
      if (isFailure(error, 'SNAPSHOT_LOST') || (committing && isFailure(error, 'CONFLICT')))
        return { lostTo: error, footprint: state.footprint }
      throw error
    } finally {
      end()
      // If the work threw, calls that it did not await may still be waiting for a Blob.
      context.inOrder(async () => state.release())
    }
  }

  /** Other tabs do not share the lock. The jitter comes from the clock, so a simulation can replay it. */
  #backOff(round: number): Promise<void> {
    const jitter = (this.#runtime.elapsedMs() * GOLDEN_RATIO) % 1
    return new Promise((resolve) =>
      this.#runtime.setTimer(resolve, jitter * Math.min(2 ** round, MAX_BACK_OFF_MS), true),
    )
  }
}
