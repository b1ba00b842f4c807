import { unknownName, wrong } from '../base/checks.ts'
import { failure } from '../base/errors.ts'
import type { Durability, Store } from '../engine/contract/store.ts'
import type { KeyspaceCodec } from './codec/keyspace-codec.ts'

/** The part of a Store that a transaction stands in for. */
export type DataStore = Pick<
  Store,
  'now' | 'get' | 'getSync' | 'expiryOf' | 'scan' | 'snapshot' | 'pace' | 'write' | 'update'
>

/** What the keyspaces of one database, or of one run of a transaction, have in common. */
export class DbContext {
  readonly store: DataStore
  /** By name. The default keyspace's is empty. */
  readonly codecs: ReadonlyMap<string, KeyspaceCodec>
  readonly durability: Durability
  #endedBecause: string | undefined

  constructor(store: DataStore, codecs: ReadonlyMap<string, KeyspaceCodec>, durability: Durability) {
    this.store = store
    this.codecs = codecs
    this.durability = durability
  }

  named(name: unknown): KeyspaceCodec {
    if (typeof name !== 'string') throw wrong('A keyspace name', 'a string', name)
    const codec = name && this.codecs.get(name)
    if (codec) return codec
    throw unknownName('keyspace', name, [...this.codecs.keys()].filter(Boolean), ' Declare keyspaces in open().')
  }

  end(because: string): void {
    this.#endedBecause = because
  }

  /** The store, unless the database has been closed or the transaction has ended. */
  live(): DataStore {
    if (this.#endedBecause) throw failure('CLOSED', this.#endedBecause)
    return this.store
  }
}
