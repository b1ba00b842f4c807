// Transactions are optimistic: each runs on a snapshot, and its commit fails if what it read has changed.
//
// Those that lose run again one at a time, and other commits wait for the one whose turn it is, so that each of them
// wins in the end. A turn lapses after a while, because its holder may be awaiting one of those that wait.

import { CallOrder } from '../../base/async/call-order.ts'
import type { Runtime } from '../../base/async/runtime.ts'
import { failure, isFailure } from '../../base/errors.ts'
import type { Store } from '../../engine/contract/store.ts'
import type { KeyspaceCodec } from '../codec/keyspace-codec.ts'
import { DbContext } from '../db-context.ts'
import { ReadsAndWrites } from '../writes.ts'
import { TransactionState } from './transaction-state.ts'

const MAX_TURNS = 20
/** The first run of a turn may still lose to a commit that was under way when the turn began. */
const RUNS_PER_TURN = 2
const MIN_TURN_MS = 25
/** Also the longest that a slow transaction can hold up another's commit. */
const MAX_TURN_MS = 1000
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
  readonly #turns = new CallOrder()
  /** Resolves when the present turn ends or lapses. */
  #turn: Promise<void> | undefined

  constructor(store: Store, database: DbContext, runtime: Runtime) {
    this.#store = store
    this.#database = database
    this.#runtime = runtime
  }

  async run<T>(work: Work<T>): Promise<T> {
    const startedAtMs = this.#runtime.elapsedMs()
    let outcome = await this.#runOnce(work, false)
    const runMs = this.#runtime.elapsedMs() - startedAtMs
    const turnMs = Math.min(MIN_TURN_MS + 2 * RUNS_PER_TURN * runMs, MAX_TURN_MS)
    for (let turn = 0; 'lostTo' in outcome; turn++) {
      if (turn === MAX_TURNS) {
        const message = `The transaction ran ${1 + MAX_TURNS * RUNS_PER_TURN} times, and each time what it read changed.`
        throw failure('CONFLICT', `${message} Read less, and write only through the transaction.`, outcome.lostTo)
      }
      if (turn > 0) await this.#backOff(turn)
      const endTurn = await this.#takeTurn(turnMs)
      try {
        for (let run = 0; run < RUNS_PER_TURN && 'lostTo' in outcome; run++) outcome = await this.#runOnce(work, true)
      } finally {
        endTurn()
      }
    }
    return outcome.result
  }

  async #runOnce<T>(work: Work<T>, hasTurn: boolean): Promise<Outcome<T>> {
    this.#database.live()
    const state = new TransactionState(this.#store)
    const context = new DbContext(state, this.#database.codecs, this.#database.durability)
    const end = () => context.end('The transaction has ended. Await all its calls before its function returns.')
    let committing = false
    try {
      const result = await work(new VarveTransaction(context))
      end()
      if (!hasTurn && state.overlay.writeCount > 0) await this.#turn
      committing = true
      await state.commit()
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

  /** Resolves, once the earlier turns are over, to the function that ends this one. */
  #takeTurn(lapseMs: number): Promise<() => void> {
    return new Promise((begin) => {
      this.#turns.run(() => {
        this.#turn = new Promise((over) => {
          const cancel = this.#runtime.setTimer(over, lapseMs, true)
          begin(() => {
            cancel()
            over()
          })
        })
        return this.#turn
      })
    })
  }

  /** Other tabs do not take turns with this one. The jitter comes from the clock, so a simulation can replay it. */
  #backOff(turn: number): Promise<void> {
    const jitter = (this.#runtime.elapsedMs() * GOLDEN_RATIO) % 1
    return new Promise((resolve) =>
      this.#runtime.setTimer(resolve, jitter * Math.min(2 ** turn, MAX_BACK_OFF_MS), true),
    )
  }
}
