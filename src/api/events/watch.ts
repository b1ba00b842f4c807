import type { KeyRange } from '../../base/bytes.ts'
import { parseEntry } from '../../base/entry.ts'
import { asFailure } from '../../base/errors.ts'
import { queueMicrotask } from '../../base/globals.ts'
import type { Store } from '../../engine/contract/store.ts'
import { RANGE_DELETE, readOperations, type StoredOperation } from '../../lsm/wal/write-batch.ts'
import { boundsOf, intersect } from '../arguments/bounds.ts'
import type { KeyspaceCodec } from '../codec/keyspace-codec.ts'
import type { Change } from '../types.ts'
import type { Reporter } from './reporter.ts'

export type ChangeListener = (changes: Change<unknown, unknown>[]) => unknown

/**
 * Gives `listener` each commit's changes in `range`. A commit only copies the operations that lie in the range;
 * decoding and the listener come in a microtask, so they can neither delay nor fail it.
 */
export function watchRange(
  store: Store,
  codec: KeyspaceCodec,
  range: KeyRange,
  listener: ChangeListener,
  reporter: Reporter,
): () => void {
  let stopped = false

  const decode = (operation: StoredOperation): Change<unknown, unknown> => {
    try {
      return changeOf(codec, range, operation) ?? { type: 'reset' }
    } catch (error) {
      reporter.report(asFailure(error, 'Decoding a change'))
      return { type: 'reset' }
    }
  }

  const stop = store.watch([range], (operations) => {
    queueMicrotask(() => {
      if (!stopped)
        reporter.notify(listener, operations ? Array.from(readOperations(operations), decode) : [{ type: 'reset' }])
    })
  })

  return () => {
    stopped = true
    stop()
  }
}

/** Undefined for a range tombstone that cannot be expressed as bounds. */
function changeOf(
  codec: KeyspaceCodec,
  watched: KeyRange,
  { type, key, value }: StoredOperation,
): Change<unknown, unknown> | undefined {
  if (type === RANGE_DELETE) {
    const bounds = boundsOf(codec, intersect(watched, { start: key, end: value }))
    return bounds && { type: 'clear', bounds }
  }
  const entry = parseEntry(type, value)
  if (entry.type !== 'put') return { type: entry.type, key: codec.readKey(key) }
  return { type: 'put', key: codec.readKey(key), value: codec.readValue(entry.value, key) }
}
