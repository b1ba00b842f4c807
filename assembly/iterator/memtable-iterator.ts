// A merge input that walks a memtable. Writes may go on meanwhile: they are too new for the merge to see, but they
// move slots, so the walk then finds its key again.
import { Bytes } from '../base/bytes'
import { DONE, OK } from '../base/result'
import { foundSlot, Memtable, Node, Version } from '../memtable/memtable'
import { ChildIterator } from './child-iterator'
import { COMPACT } from './options'

function standOn(source: ChildIterator, memtable: Memtable, offset: usize): i32 {
  const version = memtable.at<Version>(offset)
  source.version = offset
  source.trailer = version.trailer
  memtable.readOperation(version.operation, source)
  return OK
}

/** Entries lie in the order written, so a walk in key order misses the cache on each, unless it asks ahead. */
function prefetchEntries(memtable: Memtable, leaf: Node): void {
  for (let slot: usize = 0; slot < leaf.count; slot++) {
    const version = memtable.at<usize>(load<usize>(leaf.versionAt(slot)))
    Bytes.prefetch(version, version + 1)
  }
  for (let slot: usize = 0; slot < leaf.count; slot++) {
    const operation = memtable.at<usize>(memtable.at<Version>(load<usize>(leaf.versionAt(slot))).operation)
    Bytes.prefetch(operation, min(operation + 129, memtable.at<usize>(memtable.usedBytes)))
  }
}

/** Enters the key in `slot`, or in reverse the one before it. */
function enterKey(source: ChildIterator, memtable: Memtable, leaf: Node, slot: usize): i32 {
  const reverse = source.scope.reverse
  if (slot === (reverse ? 0 : leaf.count)) {
    const neighbour = reverse ? leaf.previous : leaf.next
    if (!neighbour) return DONE
    leaf = memtable.at<Node>(neighbour)
    slot = reverse ? leaf.count : 0
    if (source.scope.flags & COMPACT) prefetchEntries(memtable, leaf)
  }
  if (reverse) slot--
  source.leaf = changetype<usize>(leaf)
  source.slot = slot
  source.changeCount = memtable.changeCount
  let offset = load<usize>(leaf.versionAt(slot))
  while (reverse && memtable.at<Version>(offset).older) offset = memtable.at<Version>(offset).older
  return standOn(source, memtable, offset)
}

export function seekMemtable(source: ChildIterator): i32 {
  const memtable = changetype<Memtable>(source.input.address)
  const leaf = memtable.search(source.target)
  return enterKey(source, memtable, leaf, foundSlot)
}

/** With `leaveKey`, the key's remaining versions are of no interest. */
export function stepMemtable(source: ChildIterator, leaveKey: bool): i32 {
  const memtable = changetype<Memtable>(source.input.address)
  const reverse = source.scope.reverse
  const version = memtable.at<Version>(source.version)
  const following = reverse ? version.newer : version.older
  if (following && !leaveKey) return standOn(source, memtable, following)

  let leaf = changetype<Node>(source.leaf)
  let slot = source.slot
  if (source.changeCount !== memtable.changeCount) {
    leaf = memtable.search(source)
    slot = foundSlot
  }
  return enterKey(source, memtable, leaf, reverse ? slot : slot + 1)
}
