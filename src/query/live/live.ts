import { internalsOf } from '../../api/internals.ts'
import type { Database, Named, Reader } from '../../api/types.ts'
import { checkFunction } from '../../base/checks.ts'
import { failure, messageOf, VarveError } from '../../base/errors.ts'
import { queueMicrotask } from '../../base/globals.ts'
import { type Outcome, type Query, Runner } from './runner.ts'

export interface Live<T> {
  /**
   * `onValue` gets the first result, and then each that differs. Without `onError`, errors go to the database's `error`
   * event. Returns a function that stops it.
   */
  subscribe(onValue: (value: T) => void, onError?: (error: unknown) => void): () => void
}

/** What a live query of this database gets, for a query that is written apart from its `live`. */
export type ReaderOf<Db> =
  Awaited<Db> extends Database<infer K, infer V, infer _Operand, infer Keyspaces, infer _Input, infer Indexes>
    ? Reader<K, V, Keyspaces, Indexes>
    : never

interface Subscriber {
  onValue(value: unknown): unknown
  onError(error: unknown): unknown
  heard?: Outcome
}

/**
 * A query that runs again when what it read is written, in any tab, or expires. Each run reads one committed state, and
 * may await anything. Subscribers share the runs, and without one it holds nothing.
 */
export function live<T, K, V, Operand, Keyspaces extends Named, Input, Indexes>(
  db: Database<K, V, Operand, Keyspaces, Input, Indexes>,
  query: (read: Reader<K, V, Keyspaces, Indexes>) => T,
): Live<Awaited<T>>
export function live(db: unknown, query: unknown): Live<unknown> {
  const database = internalsOf(db)
  checkFunction(query, 'The query')
  const { context, reporter } = database
  const report = (error: unknown): void => {
    const isOwn = error instanceof VarveError
    reporter.report(isOwn ? error : failure('INVALID_ARGUMENT', `A live query threw: ${messageOf(error)}`, error))
  }
  const subscribers = new Set<Subscriber>()
  let runner: Runner | undefined

  const tell = (subscriber: Subscriber): void => {
    const outcome = runner?.outcome
    if (!outcome || subscriber.heard === outcome || !subscribers.has(subscriber)) return
    subscriber.heard = outcome
    if ('error' in outcome) reporter.notify(subscriber.onError, outcome.error)
    else reporter.notify(subscriber.onValue, outcome.value)
  }

  return {
    subscribe(onValue, onError = report) {
      context.live()
      checkFunction(onValue, 'onValue')
      checkFunction(onError, 'onError')
      const subscriber = { onValue, onError }
      subscribers.add(subscriber)
      runner ??= new Runner(database, query as Query, () => [...subscribers].forEach(tell))
      // A result that is known to be stale is not a newcomer's first: it waits for the next run.
      queueMicrotask(() => runner?.isCurrent && tell(subscriber))
      return () => {
        if (!subscribers.delete(subscriber) || subscribers.size > 0) return
        runner?.stop()
        runner = undefined
      }
    },
  }
}
