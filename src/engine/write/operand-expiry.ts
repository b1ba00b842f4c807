// An operand takes the expiry of a live key, so that the key expires whole. Its own applies only if it creates the
// key. This is decided once, in the write queue, and the outcome is what is logged. Replay decides nothing.

import { ByteWriter } from '../../base/byte-writer.ts'
import { holds, type KeyRange, mapKeyOf } from '../../base/bytes.ts'
import { NEVER, parseEntry } from '../../base/entry.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import { RANGE_DELETE, RECEIPT, readOperations, WriteBatch } from '../../lsm/wal/write-batch.ts'
import { HAS_EXPIRED, type PointReader } from '../read/point-reader.ts'
import type { LsmState } from '../state/lsm-state.ts'

export async function decideExpiries(
  record: LogRecord,
  lsm: LsmState,
  reader: PointReader,
  nowMs: number,
): Promise<LogRecord> {
  // What earlier operations of the record did to each key, and how many range tombstones had come before them.
  const earlier = new Map<string, { expiresAtMs: number | undefined; tombstoneCount: number }>()
  const tombstones: KeyRange[] = []
  const batch = new WriteBatch(new ByteWriter(record.operationBytes + 32))

  for (const { type, key, value } of readOperations(record.operations)) {
    if (type === RANGE_DELETE || type === RECEIPT) {
      if (type === RANGE_DELETE) tombstones.push({ start: key, end: value })
      batch.add(type, key, value)
      continue
    }
    const id = mapKeyOf(key)
    const entry = parseEntry(type, value)
    if (entry.type === 'merge') {
      const known = earlier.get(id)
      let current = known?.expiresAtMs
      if (tombstones.slice(known?.tombstoneCount).some((tombstone) => holds(tombstone, key))) {
        current = undefined
      } else if (!known) {
        // Without an expiry on either side, it makes no difference whether a table holds the key.
        const cachedOnly = entry.expiresAtMs === NEVER && !lsm.readState.inKernel.mayExpire(key)
        const found = reader.expiryOf(key, undefined, nowMs, cachedOnly)
        current = found instanceof Promise ? await found : found
      }
      if (current === HAS_EXPIRED || (current ?? NEVER) <= nowMs) {
        // Otherwise a clock that is set back before a reopen would bring the old value back under the operand.
        batch.delete(key)
      } else if (current !== undefined) {
        entry.expiresAtMs = current
      }
    }
    earlier.set(id, {
      expiresAtMs: entry.type === 'delete' ? undefined : entry.expiresAtMs,
      tombstoneCount: tombstones.length,
    })
    batch[entry.type](key, entry.value, entry.expiresAtMs)
  }
  return new LogRecord().add(batch.view())
}
