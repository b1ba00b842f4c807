// Brings the catalog into line with an opener's indexes. Nothing is dropped here: only an upgrade does that.
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { compareBytes } from '../../base/bytes.ts'
import { invalid } from '../../base/checks.ts'
import { failure, VarveError } from '../../base/errors.ts'
import { fingerprintOf } from '../../base/fingerprint.ts'
import { type Catalog, type IndexRecord, indexRange, withKeyspace } from '../../engine/contract/catalog.ts'
import type { WriteBatch } from '../../lsm/wal/write-batch.ts'
import { type DeclaredIndex, MAX_INDEXES } from './declaration.ts'
import type { OpenIndex } from './row-keys.ts'

export function recordsOf(catalog: Catalog, codec: KeyspaceCodec): IndexRecord[] {
  return catalog.keyspaces.find(({ id }) => id === codec.id)?.indexes ?? []
}

/** The stored index, if it is the one that the opener declares. */
export function recordOf(catalog: Catalog, codec: KeyspaceCodec, index: OpenIndex): IndexRecord | undefined {
  return recordsOf(catalog, codec).find(
    ({ name, id, definition }) => name === index.name && id === index.id && definition === index.storedDefinition,
  )
}

export function openIndexes(catalog: Catalog, codec: KeyspaceCodec, declared: readonly DeclaredIndex[]): OpenIndex[] {
  return declared.map((index) => ({
    ...index,
    id: recordsOf(catalog, codec).find(({ name }) => name === index.name)?.id ?? 0,
    storedDefinition: JSON.stringify({ ...index.definition, operator: codec.mergeConfig?.name }),
  }))
}

export function stampOf(indexes: readonly Pick<IndexRecord, 'name' | 'id' | 'definition'>[]): Uint8Array {
  return fingerprintOf(JSON.stringify(indexes.map(({ name, id, definition }) => `${id} ${name} ${definition}`).sort()))
}

/** Marks the new, the changed and the failed indexes as building, and empties them. Undefined where there is none. */
export function declare(catalog: Catalog, codec: KeyspaceCodec, declared: readonly DeclaredIndex[], batch: WriteBatch) {
  const stored = catalog.keyspaces.find(({ id }) => id === codec.id)
  const indexes = [...recordsOf(catalog, codec)]
  const emptied: number[] = []
  let startedCount = 0
  for (const index of openIndexes(catalog, codec, declared)) {
    const record = recordOf(catalog, codec, index)
    if (record && record.state !== 'failed') continue
    const at = index.id ? indexes.findIndex(({ id }) => id === index.id) : indexes.length
    if (index.id) emptied.push(index.id)
    const id = index.id || freeId(indexes, codec)
    indexes[at] = { name: index.name, id, definition: index.storedDefinition, state: 'building' }
    startedCount++
  }
  const stamp = stampOf(indexes)
  if (startedCount === 0 && (!stored || compareBytes(stamp, stored.stamp) === 0)) return undefined
  if (stored && startedCount === indexes.length) batch.deleteRange(indexRange(codec.id))
  else for (const id of emptied) batch.deleteRange(indexRange(codec.id, id))
  return withKeyspace(catalog, { id: codec.id, name: codec.name, stamp, indexes })
}

function freeId(indexes: readonly IndexRecord[], codec: KeyspaceCodec): number {
  for (let id = 1; id <= MAX_INDEXES; id++) if (!indexes.some((index) => index.id === id)) return id
  throw invalid(`${codec.label} cannot have more than ${MAX_INDEXES} indexes.`)
}

/** Why the reads of an index fail. `index` describes it. */
export function notReady(index: string, record: IndexRecord | undefined): VarveError {
  if (record?.state === 'failed' && record.failures) {
    const { code, count, messages } = record.failures
    const more = count > messages.length ? ` And ${count - messages.length} more.` : ''
    const advice = 'Change or delete those rows, and open the database again.'
    return new VarveError(code, `The ${index} could not be built. ${messages.join(' ')}${more} ${advice}`)
  }
  const reason = record
    ? 'has not been built yet: another tab is building it, or the build was cut short'
    : 'is not stored as this program declares it'
  return failure('OUTDATED', `The ${index} ${reason}. Reload the page, or open the database again without readOnly.`)
}
