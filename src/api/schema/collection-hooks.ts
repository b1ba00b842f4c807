// All that the `varve` entry knows of collections. The code comes in with the options that `collection()` gives, so a
// program that makes none does not download it.
import { wrong } from '../../base/checks.ts'
import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import type { Store } from '../../engine/contract/store.ts'
import { KeyspaceCodec, type RowRules } from '../codec/keyspace-codec.ts'
import type { DbContext } from '../db-context.ts'
import type { RangeReads } from '../ranges/range-reads.ts'
import type { Problem } from '../types.ts'

export interface DeclaredCollection {
  readonly indexNames: readonly string[]
  /** Stores the declaration and builds what needs building. `codec` is the keyspace's without these rules. */
  open(store: Store, codec: KeyspaceCodec, options: LongCallOptions & { readOnly: boolean }): Promise<OpenCollection>
}

export interface IndexReads extends RangeReads {
  get(indexKey: unknown, options?: unknown): Promise<unknown>
}

export interface OpenCollection {
  rules?: RowRules
  indexes: Indexes
}

export interface Indexes {
  /** Reads only through `context`. */
  index(context: DbContext, name: unknown): IndexReads
  /** Compares the indexes with the rows. */
  verify(store: Store, signal: AbortSignal | undefined): Promise<Problem[]>
}

export function checkCollection(given: unknown, what: string): DeclaredCollection | undefined {
  const collection = given as DeclaredCollection | undefined
  if (given === undefined || typeof collection?.open === 'function') return collection
  throw wrong(what, 'made by collection()', given)
}

/** Beside the codec, and not in it, since the reads of an index depend on the codec. */
const indexesByCodec = new WeakMap<KeyspaceCodec, Indexes>()

export function codecOfCollection(plain: KeyspaceCodec, { rules, indexes }: OpenCollection): KeyspaceCodec {
  const codec = new KeyspaceCodec(plain, plain.id, rules)
  indexesByCodec.set(codec, indexes)
  return codec
}

export function indexesOf(codec: KeyspaceCodec): Indexes | undefined {
  return indexesByCodec.get(codec)
}
