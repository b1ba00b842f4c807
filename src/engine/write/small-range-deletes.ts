// A range tombstone is cheap to write, but reads consult it until every table under it has been rewritten. That pays
// only if it covers a fair share of a table. So a range delete of few keys is logged as deletes of those keys.
import type { Pacer } from '../../base/async/pacer.ts'
import { compareBytes, holds, type KeyRange } from '../../base/bytes.ts'
import { isFailure } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { overlapping, valueLogBytesOf } from '../../lsm/compaction/picker/tables.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import { addsData, HAS_MERGE, RANGE_DELETE, readOperations, WriteBatch } from '../../lsm/wal/write-batch.ts'
import { Scan, type ScanDeps } from '../read/scan.ts'
import type { Core } from '../state/core.ts'
import type { LsmState } from '../state/lsm-state.ts'

/** Keys are few if they are at most this share of the entries of the largest table or memtable in the range. */
const SMALL_SHARE = 1 / 16
const MAX_KEYS = 2048
/** A scan's batch passes about `MAX_KEYS` entries, live or dead, so this bounds the search in a range of dead ones. */
const MAX_BATCHES = 2
/** Range deletes that share a record do not see each other's deletes, so each of them may add the same keys again. */
const MAX_ADDED_BYTES = MIB

export interface SmallRangeDeps extends Core, Omit<ScanDeps, 'checkOpen'> {
  pacer: Pacer
}

/** Runs inside the write queue. The result may be empty. */
export async function expandSmallRangeDeletes(record: LogRecord, deps: SmallRangeDeps): Promise<LogRecord> {
  const batch = new WriteBatch()
  // The record's own earlier writes are not in the memtable yet.
  const written: Uint8Array[] = []
  for (const { type, key, value } of readOperations(record.operations)) {
    const range = { start: key, end: value }
    const mayExpand = written.length < MAX_KEYS && batch.out.length < record.operationBytes + MAX_ADDED_BYTES
    const stored = type === RANGE_DELETE && mayExpand ? await fewKeysIn(range, deps) : undefined
    if (stored) for (const doomed of [...stored, ...written.filter((own) => holds(range, own))]) batch.delete(doomed)
    else batch.add(type, key, value)
    if (addsData(type)) written.push(key)
  }
  // The stored type of an expiring operand does not show that it is one.
  const expanded = batch.view()
  return new LogRecord().add({ ...expanded, traits: expanded.traits | (record.traits & HAS_MERGE) })
}

/** How many keys are worth deleting one by one. */
function keyLimit(range: KeyRange, { version, memtables }: LsmState): number {
  const tables = version.levels.flatMap((_, level) => overlapping(version, level, range))
  // Under a range tombstone, a covered table is deleted unread, and large values are freed by a small rewrite.
  const gainsMuch = tables.some(
    (table) => (holds(range, table.smallest) && holds(range, table.largest)) || valueLogBytesOf(table) > table.bytes,
  )
  if (gainsMuch || compareBytes(range.start, range.end) >= 0) return 0
  const largest = Math.max(0, ...tables.map((table) => table.entries), ...memtables.map(({ count }) => count))
  return Math.min(Math.floor(largest * SMALL_SHARE), MAX_KEYS)
}

/** Undefined unless they are few. Expired keys count too, since a clock that is set back would show them again. */
async function fewKeysIn(range: KeyRange, deps: SmallRangeDeps): Promise<Uint8Array[] | undefined> {
  const { lsm, files, driver, pacer } = deps
  const limit = keyLimit(range, lsm)
  if (limit === 0) return undefined
  const request = { ...range, reverse: false, keysOnly: true }
  const scan = new Scan({ files, driver, checkOpen() {} }, lsm.readState, request, lsm.lastSequence, -Infinity)
  const found: Uint8Array[] = []
  try {
    for (let batches = 0; batches < MAX_BATCHES; batches++) {
      const { keys, ends, count, done } = await scan.next(limit + 1 - found.length)
      if (found.length + count > limit) break
      for (let i = 0; i < count; i++) found.push(keys.subarray(i && ends[2 * i - 2], ends[2 * i]))
      if (done) return found
    }
  } catch (error) {
    // A range tombstone reads nothing, so it is how damaged keys are deleted.
    if (!isFailure(error, 'CORRUPT') && !isFailure(error, 'IO')) throw error
  } finally {
    scan.close()
    await pacer.due()
  }
  return undefined
}
