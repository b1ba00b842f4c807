// What lies behind a public Database or Keyspace, for the package's other entries. Not exported from any of them.

import { wrong } from '../base/checks.ts'
import { unwrapHandle } from '../base/handle.ts'
import type { Store } from '../engine/contract/store.ts'
import type { KeyspaceCodec } from './codec/keyspace-codec.ts'
import type { DbContext } from './db-context.ts'
import type { Reporter } from './events/reporter.ts'

export interface Internals {
  /** Its reads give an OperandStack where the keyspace's merge operator is not at hand. */
  store: Store
  /** The keyspace's id, prefix, range, encodings and merger. For a Database, the default keyspace's. */
  codec: KeyspaceCodec
  /** Every declared keyspace, and the database's durability. */
  context: DbContext
  reporter: Reporter
}

const registry = new WeakMap<object, Internals>()

export function setInternals(keyspace: object, internals: Internals): void {
  registry.set(keyspace, internals)
}

/** Refuses anything but a database or one of its keyspaces, and a database that is closed. */
export function internalsOf(keyspace: unknown): Internals {
  const internals = registry.get(unwrapHandle(keyspace) as object)
  if (!internals) throw wrong('The database', 'the result of open() or of db.keyspace()', keyspace)
  internals.context.live()
  return internals
}
