// Applies operations to a memtable.
import { Entry, EXTENDED, MERGE } from '../base/entry'
import { Memtable, Version } from './memtable'

const scratch = changetype<Entry>(memory.data(offsetof<Entry>(), 16))

export function memtableApply(table: Memtable, length: usize, firstSequence: f64): void {
  let operation = table.take(length)
  const end = operation + length
  for (let sequence = <u64>firstSequence; operation < end; sequence++) {
    const type = <i32>load<u8>(table.at<usize>(operation))
    table.readOperation(operation, scratch)
    if (type <= MERGE || type === EXTENDED) {
      const leaf = table.findLeaf(scratch)
      const versionOffset = table.take(offsetof<Version>())
      const version = table.at<Version>(versionOffset)
      version.trailer = (sequence << 8) | <u64>type
      version.operation = operation
      version.older = 0
      version.newer = 0
      version.jump = 0
      table.maxSequence = sequence
      table.insert(leaf.isFull ? table.splitDownTo(scratch) : leaf, scratch, versionOffset)
    }
    operation = scratch.value + scratch.valueLength - changetype<usize>(table)
  }
}

/** Puts the result of a full merge in place of its key's version with `sequence`, if the memtable has that. */
export function memtableReplaceVersion(table: Memtable, length: usize, sequence: f64): bool {
  table.readOperation(table.usedBytes, scratch)
  const newest = table.newestVersion(scratch)
  if (!newest) return false
  const version = table.at<Version>(table.findVersion(newest, <i64>sequence))
  if (version.trailer >> 8 !== <u64>sequence) return false
  version.operation = table.take(length)
  version.trailer = ((<u64>sequence) << 8) | load<u8>(table.at<usize>(version.operation))
  return true
}
