import { compareBytes, type KeyRange } from '../../base/bytes.ts'
import type { RangeTombstone, TableMeta } from './version.ts'

/** Of a burst of range tombstones only the newest are compared, or the cost would be quadratic. */
const MAX_COMPARED = 64

/** Whether any key from the table's first to its last lies in the range. */
export function touches(table: TableMeta, range: KeyRange): boolean {
  return compareBytes(table.smallest, range.end) < 0 && compareBytes(table.largest, range.start) >= 0
}

/** False where the range tombstone surely hides no entry of the table. */
export function mayHide(tombstone: RangeTombstone, table: TableMeta): boolean {
  return (
    table.minSequence < tombstone.sequence && table.clearedThrough < tombstone.sequence && touches(table, tombstone)
  )
}

/** Whether a newer range tombstone covers all of this one, for every snapshot that sees this one. */
export function isSuperseded(
  older: RangeTombstone,
  newer: readonly RangeTombstone[],
  snapshots: readonly number[],
): boolean {
  return newer
    .slice(-MAX_COMPARED)
    .some(
      ({ start, end, sequence }) =>
        sequence > older.sequence &&
        compareBytes(start, older.start) <= 0 &&
        compareBytes(older.end, end) <= 0 &&
        !snapshots.some((snapshot) => older.sequence <= snapshot && snapshot < sequence),
    )
}
