import { compareBytes, type KeyRange } from '../../base/bytes.ts'
import type { RangeTombstone, TableMeta } from './version.ts'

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
