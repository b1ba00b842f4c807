// Stored bytes as users' keys and values. What cannot be decoded is still shown, since damage is a
// common reason to inspect.
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { NEVER, type ParsedEntry } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import { CATALOG_KEY, type Catalog, isCatalogOrIndex, KEY_LISTS } from '../../engine/contract/catalog.ts'
import { readIndexKey } from '../../query/indexes/index-key.ts'
import type { StoredEntry, StoredKey } from './types.ts'

/** What gives stored bytes their meaning. */
export interface Codecs {
  byId: ReadonlyMap<number, KeyspaceCodec>
  catalog: Catalog
}

/** Undefined for a key of the catalog or of an index too. */
export function codecOf({ byId }: Codecs, storedKey: Uint8Array): KeyspaceCodec | undefined {
  return isCatalogOrIndex(storedKey) ? undefined : byId.get(new ByteReader(storedKey).varint())
}

export function decodeKey(codecs: Codecs, storedKey: Uint8Array): StoredKey {
  const codec = codecOf(codecs, storedKey)
  const shown: StoredKey = { bytes: storedKey.slice(), keyspace: codec?.name, key: undefined }
  try {
    if (isCatalogOrIndex(storedKey)) decodeInternalKey(codecs, shown)
    else shown.key = codec?.readKey(storedKey)
  } catch (error) {
    if (!isFailure(error, 'DECODE_FAILED') && !(error instanceof RangeError)) throw error
  }
  return shown
}

/** Fills in `shown`, as far as its bytes go. */
function decodeInternalKey({ byId, catalog }: Codecs, shown: StoredKey): void {
  const reader = new ByteReader(shown.bytes, CATALOG_KEY.length)
  shown.internal = reader.done ? 'catalog' : 'index entry'
  if (reader.done) return
  const codec = byId.get(reader.varint())
  shown.keyspace = codec?.name
  const indexId = reader.byte()
  if (indexId === KEY_LISTS) shown.internal = 'key list'
  else {
    const indexes = catalog.keyspaces.find(({ id }) => id === codec?.id)?.indexes
    shown.index = { name: indexes?.find(({ id }) => id === indexId)?.name, key: readIndexKey(reader) }
    // A claim has the row's key as its value.
    if (reader.done) return
  }
  shown.key = codec?.keys.read(shown.bytes, reader.at, reader.end)
}

/** `bytes` are the encoded value, which an entry with an address does not hold itself. */
export function decodeEntry(
  codec: KeyspaceCodec | undefined | 'internal',
  { type, value, expiresAtMs, address }: ParsedEntry,
  sequence: number,
  bytes: Uint8Array | undefined = address ? undefined : value,
): StoredEntry {
  const entry: StoredEntry = { type, sequence }
  if (expiresAtMs !== NEVER) entry.expiresAt = expiresAtMs
  if (address) entry.address = address
  if (type === 'delete' || !bytes) return entry
  entry.valueBytes = bytes.slice()
  if (codec === 'internal') return entry
  if (!codec) return { ...entry, error: 'Its keyspace has been dropped.' }
  const encoding = (type === 'merge' && codec.mergeConfig?.operands) || codec.values
  try {
    return { ...entry, value: encoding.read(bytes, 0, bytes.length) }
  } catch (error) {
    if (!isFailure(error, 'DECODE_FAILED')) throw error
    return { ...entry, error: error.message }
  }
}
