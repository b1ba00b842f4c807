import type { KeyspaceCodec, RowRules } from '../api/codec/keyspace-codec.ts'
import { bytesWritten } from '../api/codec/scratch.ts'
import { catalogOf, changeCatalog } from '../api/schema/catalog-changes.ts'
import type { DeclaredCollection, OpenCollection } from '../api/schema/collection-hooks.ts'
import { isFailure } from '../base/errors.ts'
import { describeKeyValue } from '../encoding/describe-key.ts'
import { isBuiltInEncoding } from '../encoding/encoding.ts'
import type { Encoding } from '../encoding/types.ts'
import { describeKeyspace, EMPTY_CATALOG } from '../engine/contract/catalog.ts'
import type { Store } from '../engine/contract/store.ts'
import { HAS_INDEX_KEYS, INDEX_KEYS, type WriteBatch } from '../lsm/wal/write-batch.ts'
import { IndexSet } from './index-set.ts'
import { Build } from './indexes/build.ts'
import type { DeclaredIndex } from './indexes/declaration.ts'
import { declare, openIndexes, stampOf } from './indexes/declare.ts'
import { fillVarint, type OpenIndex, writeRowKeys } from './indexes/row-keys.ts'
import { validate } from './schema.ts'
import type { Schema } from './types.ts'

const LENGTH_BYTES = 5

export async function openCollection(
  store: Store,
  codec: KeyspaceCodec,
  schema: Schema | undefined,
  declared: readonly DeclaredIndex[],
  options: Parameters<DeclaredCollection['open']>[2],
): Promise<OpenCollection> {
  if (declared.length === 0) return { rules: new Rules(codec, schema, []), indexes: new IndexSet(codec, []) }
  // A database must open on a full disk, so that rows can be deleted, and read-only when it is damaged, so that it can
  // be verified. The reads of an index that is not ready then say why.
  const goOn = (error: unknown): undefined => {
    if (!isFailure(error, options.readOnly ? 'CORRUPT' : 'FULL')) throw error
  }
  const changed = options.readOnly
    ? undefined
    : await changeCatalog(store, 'relaxed', (stored, { batch }) => declare(stored, codec, declared, batch)).catch(goOn)
  const catalog = changed ?? (await catalogOf(store).catch(goOn)) ?? EMPTY_CATALOG
  const indexes = openIndexes(catalog, codec, declared)
  if (changed) await new Build(store, codec, indexes).run(changed, options).catch(goOn)
  return { rules: new Rules(codec, schema, indexes), indexes: new IndexSet(codec, indexes) }
}

/** What each write to the keyspace has to pass, and to carry. */
class Rules implements RowRules {
  readonly hasIndexes: boolean
  readonly #codec: KeyspaceCodec
  readonly #schema: Schema | undefined
  readonly #indexes: readonly OpenIndex[]
  readonly #stamp: Uint8Array
  readonly #readsKeyBack: boolean
  readonly #readsValueBack: boolean

  constructor(codec: KeyspaceCodec, schema: Schema | undefined, indexes: readonly OpenIndex[]) {
    this.hasIndexes = indexes.length > 0
    this.#codec = codec
    this.#schema = schema
    this.#indexes = indexes
    this.#stamp = stampOf(indexes.map(({ name, id, storedDefinition }) => ({ name, id, definition: storedDefinition })))
    // Only a function is given the key.
    this.#readsKeyBack = mayChange(codec.keys) && indexes.some(({ definition }) => !definition.fields)
    this.#readsValueBack = mayChange(codec.values)
  }

  check(value: unknown, key: unknown): unknown {
    if (!this.#schema) return value
    return validate(this.#schema, value, () => `row ${describeKeyValue(key)} of ${describeKeyspace(this.#codec.name)}`)
  }

  appendIndexKeys(batch: WriteBatch, givenKey?: unknown, givenValue?: unknown): void {
    if (!this.hasIndexes) return
    const codec = this.#codec
    const { out } = batch
    out.byte(INDEX_KEYS)
    out.sized(this.#stamp)
    out.reserve(LENGTH_BYTES)
    out.length += LENGTH_BYTES
    const start = out.length
    if (givenValue !== undefined) {
      // A build sees a row as it reads back.
      const key = this.#readsKeyBack ? readBack(codec.keys, givenKey) : givenKey
      const value = this.#readsValueBack ? readBack(codec.values, givenValue) : givenValue
      for (const index of this.#indexes) writeRowKeys(out, codec, index, key, value)
    }
    fillVarint(out, start - LENGTH_BYTES, LENGTH_BYTES, out.length - start)
    batch.count++
    batch.traits |= HAS_INDEX_KEYS
  }
}

/** A user's codec need not give back what it was given, and binary data comes back as a plain Uint8Array. */
function mayChange({ name }: Encoding): boolean {
  return !isBuiltInEncoding(name) || name === 'bytes' || name === 'tuple'
}

function readBack(encoding: Encoding, given: unknown): unknown {
  const bytes = bytesWritten((out) => encoding.write(given, out))
  return encoding.read(bytes, 0, bytes.length)
}
