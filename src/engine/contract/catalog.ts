// The catalog holds a database's version and the declarations of its indexes. It and the indexes are ordinary entries,
// so they commit with the rows, and snapshots, compactions and backups need to know nothing of them. Their keys open
// with ff 00, which is no keyspace's id, since a varint is never padded there:
//
//   ff 00                                               the catalog, in the `structured` encoding
//   ff 00, keyspace id, 0, primary key                  a row's key list: which entries the row has
//   ff 00, keyspace id, index id, index key, primary key   an entry, with an empty value
//   ff 00, keyspace id, index id, index key                a claim: an entry that is unique. Its value is the primary key
//
//   key list = 1 if the row expires and otherwise 0, then for each entry:
//              varint (2 × length, plus 1 for a claim), index id, index key
//
// A key list and its entries expire with their row.
import { ByteReader } from '../../base/byte-reader.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { concatBytes, type KeyRange, NO_BYTES, prefixEnd } from '../../base/bytes.ts'
import { describeValue } from '../../base/describe.ts'
import { type ErrorCode, failure, type VarveError } from '../../base/errors.ts'
import { structured } from '../../encoding/structured.ts'
import { encodeVarints } from '../../lsm/table/format.ts'
import { CATALOG, HAS_CATALOG, type WriteBatch } from '../../lsm/wal/write-batch.ts'

export const CATALOG_KEY = Uint8Array.of(0xff, 0)
/** Takes the place of an index id in the key of a key list. */
export const KEY_LISTS = 0

export interface IndexRecord {
  name: string
  /** From 1 to 255. It stays with the name until the index is dropped. */
  id: number
  /** All that decides its entries, as JSON. */
  definition: string
  state: 'building' | 'ready' | 'failed'
  /** While it is building: the stored key of the last row that it has. */
  builtThrough?: Uint8Array
  /** How many rows failed the build, and why the first few did. */
  failures?: { count: number; code: ErrorCode; messages: string[] }
}

export interface IndexedKeyspace {
  id: number
  name: string
  /** A hash of the indexes' names and definitions. A write to the keyspace must bring the same. */
  stamp: Uint8Array
  indexes: IndexRecord[]
}

export interface Catalog {
  version: number
  /** The `open` that created the database has not got through its upgrade. */
  isNew?: boolean
  keyspaces: IndexedKeyspace[]
}

export const EMPTY_CATALOG: Catalog = { version: 0, keyspaces: [] }

export function isCatalogOrIndex(storedKey: Uint8Array): boolean {
  return storedKey[0] === 0xff && storedKey[1] === 0
}

/** Without `indexId`: what all the key lists and entries of the keyspace start with. */
export function indexPrefix(keyspaceId: number, indexId?: number): Uint8Array {
  return concatBytes([
    CATALOG_KEY,
    encodeVarints(keyspaceId),
    indexId === undefined ? NO_BYTES : Uint8Array.of(indexId),
  ])
}

export function indexRange(keyspaceId: number, indexId?: number): KeyRange {
  const start = indexPrefix(keyspaceId, indexId)
  return { start, end: prefixEnd(start) }
}

export interface ListedKey {
  /** The index id, then the index key. */
  bytes: Uint8Array
  isClaim: boolean
}

/** The entries of a key list from `start` on, as views. */
export function listedKeys(list: Uint8Array, start = 0): ListedKey[] {
  const keys: ListedKey[] = []
  for (const reader = new ByteReader(list, start); !reader.done; ) {
    const header = reader.varint()
    keys.push({ bytes: reader.raw(header >> 1), isClaim: (header & 1) === 1 })
  }
  return keys
}

export function writeListedKey(out: ByteWriter, { bytes, isClaim }: ListedKey): void {
  out.varint(2 * bytes.length + Number(isClaim))
  out.raw(bytes)
}

/** `stored` is what a read of CATALOG_KEY gave. */
export function readCatalog(stored: unknown): Catalog {
  if (stored === undefined) return EMPTY_CATALOG
  const bytes = stored as Uint8Array
  const catalog = structured.read(bytes, 0, bytes.length) as Catalog | null
  const isSound =
    Number.isSafeInteger(catalog?.version) &&
    Array.isArray(catalog?.keyspaces) &&
    catalog.keyspaces.every((keyspace) => keyspace?.stamp instanceof Uint8Array && Array.isArray(keyspace.indexes))
  if (!isSound) throw failure('CORRUPT', 'The catalog of indexes is damaged. Restore a backup, or use repair().')
  return catalog
}

export function encodeCatalog(catalog: Catalog): Uint8Array {
  const out = new ByteWriter()
  structured.write(catalog, out)
  return out.view()
}

/** Such a batch is trusted to leave the indexes right, or marked as building. */
export function putCatalog(batch: WriteBatch, catalog: Catalog): WriteBatch {
  return batch.instruct(CATALOG, HAS_CATALOG, NO_BYTES, encodeCatalog(catalog))
}

/** A keyspace without indexes has no record. */
export function withKeyspace(catalog: Catalog, keyspace: IndexedKeyspace): Catalog {
  const others = catalog.keyspaces.filter(({ id }) => id !== keyspace.id)
  return { ...catalog, keyspaces: keyspace.indexes.length > 0 ? [...others, keyspace] : others }
}

export function describeIndex(keyspace: string, index: string): string {
  return `index ${describeValue(index)} of ${describeKeyspace(keyspace)}`
}

export function describeKeyspace(name: string): string {
  return name ? `keyspace ${describeValue(name)}` : 'the default keyspace'
}

export function outdatedVersion(stored: number, given: number): VarveError {
  const versions = `The database is at version ${stored}, and this program opens it with version ${given}.`
  return failure('OUTDATED', `${versions} Reload the page, or update the program.`)
}
