// Stored bytes as users' keys and values. What cannot be decoded is still shown, since damage is a
// common reason to inspect.
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { NEVER, type ParsedEntry } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import type { StoredEntry, StoredKey } from './types.ts'

export type CodecsById = ReadonlyMap<number, KeyspaceCodec>

export function codecOf(codecs: CodecsById, storedKey: Uint8Array): KeyspaceCodec | undefined {
  return codecs.get(new ByteReader(storedKey).varint())
}

export function decodeKey(codecs: CodecsById, storedKey: Uint8Array): StoredKey {
  const codec = codecOf(codecs, storedKey)
  const shown: StoredKey = { bytes: storedKey.slice(), keyspace: codec?.name, key: undefined }
  try {
    shown.key = codec?.readKey(storedKey)
  } catch (error) {
    if (!isFailure(error, 'DECODE_FAILED')) throw error
  }
  return shown
}

/** `bytes` are the encoded value, which an entry with an address does not hold itself. */
export function decodeEntry(
  codec: KeyspaceCodec | undefined,
  { type, value, expiresAtMs, address }: ParsedEntry,
  sequence: number,
  bytes: Uint8Array | undefined = address ? undefined : value,
): StoredEntry {
  const entry: StoredEntry = { type, sequence }
  if (expiresAtMs !== NEVER) entry.expiresAt = expiresAtMs
  if (address) entry.address = address
  if (type === 'delete' || !bytes) return entry
  entry.valueBytes = bytes.slice()
  if (!codec) return { ...entry, error: 'Its keyspace has been dropped.' }
  const encoding = (type === 'merge' && codec.mergeConfig?.operands) || codec.values
  try {
    return { ...entry, value: encoding.read(bytes, 0, bytes.length) }
  } catch (error) {
    if (!isFailure(error, 'DECODE_FAILED')) throw error
    return { ...entry, error: error.message }
  }
}
