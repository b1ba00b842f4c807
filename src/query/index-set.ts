import type { KeyspaceCodec } from '../api/codec/keyspace-codec.ts'
import type { DbContext } from '../api/db-context.ts'
import type { Indexes } from '../api/schema/collection-hooks.ts'
import type { Problem } from '../api/types.ts'
import { unknownName, wrong } from '../base/checks.ts'
import type { Store } from '../engine/contract/store.ts'
import type { OpenIndex } from './indexes/row-keys.ts'
import { verifyIndexes } from './indexes/verify.ts'
import { IndexOrder } from './reads/index-order.ts'
import { IndexReads } from './reads/index-reads.ts'

/** The indexes of one open keyspace, for reading. */
export class IndexSet implements Indexes {
  readonly #codec: KeyspaceCodec
  readonly #orders: ReadonlyMap<string, IndexOrder>
  readonly #verifiable: readonly OpenIndex[]

  constructor(codec: KeyspaceCodec, indexes: readonly OpenIndex[], canVerify = (_: OpenIndex): boolean => true) {
    this.#codec = codec
    this.#orders = new Map(indexes.map((index) => [index.name, new IndexOrder(codec, index)]))
    this.#verifiable = indexes.filter(canVerify)
  }

  index(context: DbContext, name: unknown): IndexReads {
    if (typeof name !== 'string') throw wrong('An index name', 'a string', name)
    const order = this.#orders.get(name)
    if (!order) throw unknownName('index', name, [...this.#orders.keys()])
    return new IndexReads(context, order)
  }

  verify(store: Store, signal: AbortSignal | undefined): Promise<Problem[]> {
    return verifyIndexes(store, this.#codec, this.#verifiable, signal)
  }
}
