import { checkFunction } from '../base/checks.ts'
import type { Store } from '../engine/contract/store.ts'
import { checkBounds } from './arguments/bounds.ts'
import type { KeyspaceCodec } from './codec/keyspace-codec.ts'
import type { DbContext } from './db-context.ts'
import type { Reporter } from './events/reporter.ts'
import { type ChangeListener, watchRange } from './events/watch.ts'
import { internalsOf, setInternals } from './internals.ts'
import { ReadsAndWrites } from './writes.ts'

/** A keyspace of an open database. Unlike a transaction's, it can be watched. */
export class VarveKeyspace extends ReadsAndWrites {
  constructor(store: Store, context: DbContext, codec: KeyspaceCodec, reporter: Reporter) {
    super(context, codec)
    setInternals(this, { store, context, codec, reporter })
  }

  watch(bounds: unknown, listener: ChangeListener): () => void {
    const { store, codec, reporter } = internalsOf(this)
    const range = checkBounds(codec, bounds)
    checkFunction(listener, 'The listener')
    return watchRange(store, codec, range, listener, reporter)
  }
}
