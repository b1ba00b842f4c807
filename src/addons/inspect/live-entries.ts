// A scan that keeps what a cursor leaves out: expiries, and operands that no operator is at hand to merge.
import { BOUNDS, isEmpty, rangeOf } from '../../api/arguments/bounds.ts'
import { entriesOf } from '../../api/codec/batch-decoder.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { checkCount, checkFields, checkFlag } from '../../base/checks.ts'
import { NEVER } from '../../base/entry.ts'
import { fromPortable } from '../../base/errors.ts'
import type { Store, StoredValue } from '../../engine/contract/store.ts'
import type { LiveEntry } from './types.ts'

const BATCH_ENTRIES = 512

function liveEntry(codec: KeyspaceCodec, storedKey: Uint8Array, stored: StoredValue): LiveEntry {
  const key = codec.readKey(storedKey)
  if (!('operands' in stored) || codec.mergeConfig?.merger) return { key, value: codec.readValue(stored, storedKey) }
  const { bytes, bounds } = stored.operands
  const encoding = codec.mergeConfig?.operands ?? codec.values
  const operands = Array.from({ length: bounds.length / 2 }, (_, i) =>
    encoding.read(bytes, bounds[2 * i], bounds[2 * i + 1]),
  )
  return { key, value: codec.readValue(stored.base, storedKey), operands }
}

export async function* liveEntries(store: Store, codec: KeyspaceCodec, given: unknown): AsyncGenerator<LiveEntry> {
  const fields = checkFields(given, 'option', [...BOUNDS, 'reverse', 'limit'])
  const range = rangeOf(codec, fields)
  const reverse = checkFlag(fields.reverse, 'reverse')
  let left = checkCount(fields.limit ?? Infinity, 'limit', 0)
  if (isEmpty(range)) return
  const snapshot = store.snapshot()
  const scan = store.scan({ ...range, reverse, keysOnly: false, snapshot })
  try {
    for (let done = false; !done && left > 0; await store.pace()) {
      const batch = await scan.next(Math.min(left, BATCH_ENTRIES))
      const entries = entriesOf(batch)
      const expiries = await Promise.all(entries.map(async ({ key }) => store.expiryOf(key, snapshot)))
      for (let i = 0; i < entries.length && left > 0; i++) {
        const expiresAt = expiries[i]
        // It has expired since the scan began.
        if (expiresAt === undefined) continue
        const { key, value: stored } = entries[i]
        if ('code' in stored) throw fromPortable(stored)
        const entry = liveEntry(codec, key, stored)
        left--
        yield expiresAt === NEVER ? entry : { ...entry, expiresAt }
      }
      done = batch.done
    }
  } finally {
    scan.close()
    snapshot.release()
  }
}
