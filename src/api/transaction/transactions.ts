// Transactions are optimistic: each runs on a snapshot, and its commit fails if what it read has changed.
//
// Those that lose run again one at a time, holding a priority lock for which other commits wait, so that each of them
// wins in the end.

import type { Runtime } from '../../base/async/runtime.ts'
import { TimedLock } from '../../base/async/timed-lock.ts'
import { failure, isFailure } from '../../base/errors.ts'
import type { Store } from '../../engine/contract/store.ts'
import type { KeyspaceCodec } from '../codec/keyspace-codec.ts'
import { DbContext } from '../db-context.ts'
import { ReadsAndWrites } from '../writes.ts'
import { TransactionState } from './transaction-state.ts'

const MAX_ROUNDS = 20
/** The first run under the lock may still lose to a commit that was under way when the lock was granted. */
const RUNS_PER_ROUND = 2
const MIN_PRIORITY_MS = 25
/** Also the longest that a slow transaction can hold up another's commit. */
const MAX_PRIORITY_MS = 1000
const MAX_BACK_OFF_MS = 128
const GOLDEN_RATIO = 1.618033988749895

export type Work<T> = (transaction: VarveTransaction) => T | Promise<T>
type Outcome<T> = { result: T } | { lostTo: unknown }

class VarveTransaction extends ReadsAndWrites {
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
  readonly #priority: TimedLock

  constructor(store: Store, database: DbContext, runtime: Runtime) {
    this.#store = store
    this.#database = database
    this.#runtime = runtime
    this.#priority = new TimedLock(runtime)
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
      const holder = {}
      await this.#priority.acquire(holder, priorityMs)
      try {
        for (let run = 0; run < RUNS_PER_ROUND && 'lostTo' in outcome; run++) outcome = await this.#runOnce(work, true)
      } finally {
        this.#priority.release(holder)
      }
    }
    return outcome.result
  }

  async #runOnce<T>(work: Work<T>, hasPriority: boolean): Promise<Outcome<T>> {
    this.#database.live()
    const state = new TransactionState(this.#store)
    const context = new DbContext(state, this.#database.codecs, this.#database.durability)
    const end = () => context.end('The transaction has ended. Await all its calls before its function returns.')
    let committing = false
    try {
      const result = await work(new VarveTransaction(context))
      end()
      if (!hasPriority && state.overlay.writeCount > 0) await this.#priority.released
      committing = true
      await context.inOrder(() => this.#database.inOrder(() => state.commit()))
      return { result }
    } catch (error) {
      // A CONFLICT from the work itself is that of another transaction, which has had all its runs.
      if (isFailure(error, 'SNAPSHOT_LOST') || (committing && isFailure(error, 'CONFLICT'))) return { lostTo: error }
      throw error
    } finally {
      end()
      state.release()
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
