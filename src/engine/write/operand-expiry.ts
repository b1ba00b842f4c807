// An operand takes the expiry of a live key, so that the key expires whole. Its own applies only if it creates the
// key. This is decided once, in the write queue, and the outcome is what is logged. Replay decides nothing.

import { ByteWriter } from '../../base/byte-writer.ts'
import { holds, type KeyRange, mapKeyOf, NO_BYTES } from '../../base/bytes.ts'
import { DELETE, encodeEntry, NEVER, parseEntry } from '../../base/entry.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import {
  HAS_DELETE,
  HAS_EXPIRY,
  RANGE_DELETE,
  RECEIPT,
  readOperations,
  writeOperation,
} from '../../lsm/wal/write-batch.ts'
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
  const clears: KeyRange[] = []
  const out = new ByteWriter(record.operationBytes + 32)
  let { count, traits } = record

  for (const { type, key, value } of readOperations(record.operations)) {
    if (type === RANGE_DELETE || type === RECEIPT) {
      if (type === RANGE_DELETE) clears.push({ start: key, end: value })
      writeOperation(out, type, key, value)
      continue
    }
    const id = mapKeyOf(key)
    const entry = parseEntry(type, value)
    if (entry.type === 'merge') {
      const known = earlier.get(id)
      let current = known?.expiresAtMs
      if (clears.slice(known?.tombstoneCount).some((tombstone) => holds(tombstone, key))) {
        current = undefined
      } else if (!known) {
        // Without an expiry on either side, it makes no difference whether a table holds the key.
        const cachedOnly = entry.expiresAtMs === NEVER && !lsm.readState.inKernel.mayExpire(key)
        const found = reader.expiryOf(key, undefined, nowMs, cachedOnly)
        current = found instanceof Promise ? await found : found
      }
      if (current === HAS_EXPIRED || (current ?? NEVER) <= nowMs) {
        // Otherwise a clock that is set back before a reopen would bring the old value back under the operand.
        writeOperation(out, DELETE, key, NO_BYTES)
        count++
        traits |= HAS_DELETE
      } else if (current !== undefined) {
        entry.expiresAtMs = current
      }
    }
    if (entry.expiresAtMs !== NEVER) traits |= HAS_EXPIRY
    earlier.set(id, {
      expiresAtMs: entry.type === 'delete' ? undefined : entry.expiresAtMs,
      tombstoneCount: clears.length,
    })
    const [storedType, stored] = encodeEntry(entry)
    writeOperation(out, storedType, key, stored)
  }
  const decided = new LogRecord()
  decided.add({ operations: out.view(), count, traits })
  return decided
}
