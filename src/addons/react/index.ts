import { useMemo, useSyncExternalStore } from 'react'
import type { Database, Named, Reader } from '../../api/types.ts'
import { type Live, live } from '../../query/live/live.ts'
import type { Outcome } from '../../query/live/runner.ts'

type Opened<Db> = Db | PromiseLike<Db> | undefined | null

/**
 * The latest result of a live query, or `undefined` until the first. Errors go to the nearest error boundary. `db` may
 * be the promise from `open`, or nothing while there is none. A change of `db` or `deps` starts a new query.
 */
export function useLive<T, K, V, Operand, Keyspaces extends Named, Input, Indexes>(
  db: Opened<Database<K, V, Operand, Keyspaces, Input, Indexes>>,
  query: (read: Reader<K, V, Keyspaces, Indexes>) => T,
  deps: readonly unknown[] = [],
): Awaited<T> | undefined {
  // biome-ignore lint/correctness/useExhaustiveDependencies: `deps` stands for the query, which is new at each render
  const store = useMemo(() => externalStore(db, (opened) => live(opened, query)), [db, ...deps])
  const outcome = useSyncExternalStore(store.subscribe, store.getSnapshot, () => undefined)
  if (outcome && 'error' in outcome) throw outcome.error
  return outcome?.value as Awaited<T> | undefined
}

/** It starts nothing before `subscribe`, since React may throw a render away, and never subscribes on a server. */
function externalStore<Db>(db: Opened<Db>, liveOn: (db: Db) => Live<unknown>) {
  let outcome: Outcome | undefined
  return {
    getSnapshot: () => outcome,
    subscribe(onChange: () => void): () => void {
      let isStopped = false
      let stop: (() => void) | undefined
      const settle = (next: Outcome): void => {
        if (isStopped) return
        outcome = next
        onChange()
      }
      const fail = (error: unknown): void => settle({ error })
      const start = (opened: Db): void => {
        if (!isStopped) stop = liveOn(opened).subscribe((value) => settle({ value }), fail)
      }
      if (db !== undefined && db !== null) Promise.resolve(db).then(start).catch(fail)
      return () => {
        isStopped = true
        stop?.()
      }
    },
  }
}
