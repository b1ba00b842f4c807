// Applies operations to a memtable. An insert mostly waits for its leaf to come from memory, so operations go in
// groups: find every leaf, fetch them all at once, then insert.
import { Entry, EXTENDED, Key, MERGE } from './entry'
import { Memtable, Node, Version } from './memtable'

const GROUP_COUNT = 16

@unmanaged
class Insertion extends Key {
  version: usize = 0
  leaf: Node = changetype<Node>(0)
  /** The leaf's neighbour when it was found. It has another once it has split, and the key may then belong there. */
  nextLeaf: usize = 0
}

const INSERTION_BYTES = (offsetof<Insertion>() + 15) & ~15
const group = memory.data(GROUP_COUNT * <i32>INSERTION_BYTES, 16)
const scratch = changetype<Entry>(memory.data(offsetof<Entry>(), 16))

function insertionAt(index: i32): Insertion {
  return changetype<Insertion>(group + <usize>index * INSERTION_BYTES)
}

function insertGroup(table: Memtable, count: i32): void {
  for (let i = 0; i < count; i++) insertionAt(i).leaf = table.findLeaf(insertionAt(i))
  for (let i = 0; i < count; i++) insertionAt(i).nextLeaf = insertionAt(i).leaf.next
  for (let i = 0; i < count; i++) insertionAt(i).leaf.prefetch()
  for (let i = 0; i < count; i++) {
    const insertion = insertionAt(i)
    const leaf = insertion.leaf
    const fits = leaf.next === insertion.nextLeaf && !leaf.isFull
    table.insert(fits ? leaf : table.makeRoom(insertion), insertion, insertion.version)
  }
}

export function memtableApply(table: Memtable, length: usize, firstSequence: f64): void {
  let operation = table.take(length)
  let count = 0
  const end = operation + length
  for (let sequence = <u64>firstSequence; operation < end; sequence++) {
    const type = <i32>load<u8>(table.at<usize>(operation))
    table.readOperation(operation, scratch)
    if (type <= MERGE || type === EXTENDED) {
      const insertion = insertionAt(count++)
      insertion.setKey(scratch.key, scratch.keyLength)
      insertion.version = table.take(offsetof<Version>())
      const version = table.at<Version>(insertion.version)
      version.trailer = (sequence << 8) | <u64>type
      version.operation = operation
      version.older = 0
      version.newer = 0
      table.maxSequence = sequence
    }
    operation = scratch.value + scratch.valueLength - changetype<usize>(table)
    if (count === GROUP_COUNT) {
      insertGroup(table, count)
      count = 0
    }
  }
  insertGroup(table, count)
}

/** Puts one operation, a folded value, in place of its key's newest version if that still has `sequence`. */
export function memtableReplaceNewest(table: Memtable, length: usize, sequence: f64): bool {
  table.readOperation(table.usedBytes, scratch)
  const offset = table.newestVersion(scratch)
  const version = table.at<Version>(offset)
  if (!offset || version.trailer >> 8 !== <u64>sequence) return false
  version.operation = table.take(length)
  version.trailer = ((<u64>sequence) << 8) | load<u8>(table.at<usize>(version.operation))
  return true
}
