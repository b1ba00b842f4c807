import { checkFunction } from '../base/checks.ts'
import type { Store } from '../engine/contract/store.ts'
import { checkBounds } from './arguments/bounds.ts'
import type { Space } from './codec/keyspace-codec.ts'
import type { Scope } from './db-context.ts'
import { internalsOf, setInternals } from './internals.ts'
import type { Reporter } from './reporter.ts'
import { type ChangeListener, watchRange } from './watch.ts'
import { ReadsAndWrites } from './writes.ts'

/** A keyspace of an open database. Unlike a transaction's, it can be watched. */
export class VarveKeyspace extends ReadsAndWrites {
  readonly #reporter: Reporter

  constructor(store: Store, scope: Scope, space: Space, reporter: Reporter) {
    super(scope, space)
    this.#reporter = reporter
    setInternals(this, { store, scope, space })
  }

  watch(bounds: unknown, listener: ChangeListener): () => void {
    const { store, space } = internalsOf(this)
    const range = checkBounds(space, bounds)
    checkFunction(listener, 'The listener')
    return watchRange(store, space, range, listener, this.#reporter)
  }
}
