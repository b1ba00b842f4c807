// A collection as far as the catalog describes it, for an opener that has no declaration. It can read every index, and
// verify those that are made of fields. It brings no stamp, so its writes are refused.
import type { KeyspaceCodec } from '../api/codec/keyspace-codec.ts'
import type { DeclaredCollection } from '../api/schema/collection-hooks.ts'
import { isBuiltInEncoding } from '../encoding/encoding.ts'
import type { IndexRecord } from '../engine/contract/catalog.ts'
import { IndexSet } from './index-set.ts'
import { type Definition, readerOf } from './indexes/declaration.ts'
import type { OpenIndex } from './indexes/row-keys.ts'

export function storedCollection(records: readonly IndexRecord[]): DeclaredCollection {
  return {
    indexNames: records.map(({ name }) => name),
    open: async (_, codec) => ({
      indexes: new IndexSet(codec, records.map(indexOf), (index) => canCompute(codec, index)),
    }),
  }
}

function indexOf({ name, id, definition: storedDefinition }: IndexRecord): OpenIndex {
  const definition: Definition = JSON.parse(storedDefinition)
  return { name, id, definition, storedDefinition, keyOf: readerOf(definition.fields ?? []) }
}

/** A user's function, codec or merge operator is not at hand. */
function canCompute({ values, mergeConfig }: KeyspaceCodec, { definition }: OpenIndex): boolean {
  return definition.fields !== undefined && isBuiltInEncoding(values.name) && (!mergeConfig || !!mergeConfig.merger)
}
