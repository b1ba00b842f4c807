// A child iterator over a memtable. Writes may go on meanwhile: they are too new for the iterator to see, but they
// move slots, so the walk then finds its key again.

import { COMPACT, DONE, OK } from '../../src/kernel/constants'
import { Bytes } from '../base/bytes'
import { foundSlot, Memtable, Node, Version } from '../memtable/memtable'
import { ChildIterator } from './child-iterator'

function standOn(child: ChildIterator, memtable: Memtable, offset: usize): i32 {
  const version = memtable.at<Version>(offset)
  child.version = offset
  child.trailer = version.trailer
  memtable.readOperation(version.operation, child)
  return OK
}

/** Entries lie in the order written, so a walk in key order would miss the processor's cache on each. */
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
function enterKey(child: ChildIterator, memtable: Memtable, leaf: Node, slot: usize): i32 {
  const reverse = child.options.reverse
  if (slot === (reverse ? 0 : leaf.count)) {
    const neighbour = reverse ? leaf.previous : leaf.next
    if (!neighbour) return DONE
    leaf = memtable.at<Node>(neighbour)
    slot = reverse ? leaf.count : 0
    if (child.options.flags & COMPACT) prefetchEntries(memtable, leaf)
  }
  if (reverse) slot--
  child.leaf = changetype<usize>(leaf)
  child.slot = slot
  child.changeCount = memtable.changeCount
  const firstSequence = reverse ? -1 : child.options.visibleSequence
  return standOn(child, memtable, memtable.findVersion(load<usize>(leaf.versionAt(slot)), firstSequence))
}

export function seekMemtable(child: ChildIterator): i32 {
  const memtable = changetype<Memtable>(child.input.address)
  const leaf = memtable.search(child.target)
  return enterKey(child, memtable, leaf, foundSlot)
}

/** With `leaveKey`, the key's remaining versions are of no interest. */
export function stepMemtable(child: ChildIterator, leaveKey: bool): i32 {
  const memtable = changetype<Memtable>(child.input.address)
  const reverse = child.options.reverse
  const version = memtable.at<Version>(child.version)
  const following = reverse ? version.newer : version.older
  if (following && !leaveKey) return standOn(child, memtable, following)

  let leaf = changetype<Node>(child.leaf)
  let slot = child.slot
  if (child.changeCount !== memtable.changeCount) {
    leaf = memtable.search(child)
    slot = foundSlot
  }
  return enterKey(child, memtable, leaf, reverse ? slot : slot + 1)
}
