import type { ScannedEntry } from '../../api/codec/batch-decoder.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { describeKey } from '../../base/describe.ts'
import { asFailure, fromPortable, isFailure, VarveError } from '../../base/errors.ts'
import { describeKeyValue } from '../../encoding/describe-key.ts'

/** A failure names the row. */
export function decodeRow(codec: KeyspaceCodec, { key, value }: ScannedEntry): [key: unknown, value: unknown] {
  try {
    if ('code' in value) throw fromPortable(value)
    return [codec.readKey(key), codec.readValue(value, key)]
  } catch (cause) {
    const { code, message } = asFailure(cause, 'Decoding it')
    throw new VarveError(code, `Row ${describeRow(codec, key)} cannot be read: ${message}`, { cause })
  }
}

export function describeRow(codec: KeyspaceCodec, storedKey: Uint8Array): string {
  try {
    return describeKeyValue(codec.readKey(storedKey))
  } catch (error) {
    if (!isFailure(error, 'DECODE_FAILED')) throw error
    return describeKey(storedKey.subarray(codec.prefix.length))
  }
}
