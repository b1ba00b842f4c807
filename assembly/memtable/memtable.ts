// The memtable: a B+ tree with one slot for each key, which leads to that key's versions.
//
// It is one region, filled from the front and never compacted. All references in it are offsets, so a byte copy
// works in another instance: that is how a flush reaches a worker. Write batches are copied in whole, and
// versions point into them. The host sizes the region; src/kernel/memtable.ts has the bound.
import { Bytes, compareBytes, readVarint, varintEnd } from '../base/bytes'
import { Entry, Key } from '../base/entry'

const SLOT_COUNT: usize = 32
const ABBREVIATED_BYTES: usize = 16
const LEAF_BYTES: usize = 16 + SLOT_COUNT * (ABBREVIATED_BYTES + 4)
const BRANCH_BYTES: usize = LEAF_BYTES + SLOT_COUNT * 4

/** Followed by the slots' abbreviated keys, their newest versions and, in a branch, their children. */
@unmanaged
export class Node {
  count: usize = 0
  isBranch: bool = false
  /** The neighbouring leaves. */
  next: usize = 0
  previous: usize = 0

  @inline
  abbreviatedAt(slot: usize): usize {
    return changetype<usize>(this) + offsetof<Node>() + slot * ABBREVIATED_BYTES
  }

  @inline
  versionAt(slot: usize): usize {
    return this.abbreviatedAt(SLOT_COUNT) + (slot << 2)
  }

  /** A child holds the keys from its slot's up to the next slot's. The first slot's key is never compared. */
  @inline
  childAt(slot: usize): usize {
    return this.versionAt(SLOT_COUNT + slot)
  }

  @inline
  get isFull(): bool {
    return this.count === SLOT_COUNT
  }

  @inline
  prefetch(): void {
    Bytes.prefetch(changetype<usize>(this), this.versionAt(SLOT_COUNT))
  }

  copySlot(slot: usize, input: Node, inputSlot: usize): void {
    v128.store(this.abbreviatedAt(slot), v128.load(input.abbreviatedAt(inputSlot)))
    store<usize>(this.versionAt(slot), load<usize>(input.versionAt(inputSlot)))
    if (this.isBranch) store<usize>(this.childAt(slot), load<usize>(input.childAt(inputSlot)))
  }

  insertSlot(slot: usize, abbreviated: usize, version: usize, child: usize): void {
    const count = this.count++
    for (let at = this.abbreviatedAt(count); at > this.abbreviatedAt(slot); at -= ABBREVIATED_BYTES)
      v128.store(at, v128.load(at - ABBREVIATED_BYTES))
    for (let at = this.versionAt(count); at > this.versionAt(slot); at -= 4) store<u32>(at, load<u32>(at - 4))
    if (this.isBranch) memory.copy(this.childAt(slot + 1), this.childAt(slot), (count - slot) << 2)
    v128.store(this.abbreviatedAt(slot), v128.load(abbreviated))
    store<usize>(this.versionAt(slot), version)
    if (this.isBranch) store<usize>(this.childAt(slot), child)
  }
}

@unmanaged
export class Version {
  trailer: u64 = 0
  operation: usize = 0
  older: usize = 0
  newer: usize = 0
  /** Leads `2 ** (jumpRank + 1) - 1` versions back, so that a search of n versions takes about log n steps. */
  jump: usize = 0
  jumpRank: u8 = 0
}

/** Set by `search`: the slot where the key is or would go, and whether it is there. */
export let foundSlot: usize = 0
export let foundExactly: bool = false

@unmanaged
export class Memtable {
  usedBytes: usize = 0
  root: usize = 0
  /** The number of levels of branches. */
  height: i32 = 0
  /** Changes whenever slots may have moved, so that a cursor knows to find its place again. */
  changeCount: u32 = 0
  /** Leaves are cut from slabs, so that a search touches few pages. A slab is at most a 64th of what is used. */
  slab: usize = 0
  slabEnd: usize = 0
  maxSequence: u64 = 0

  @inline
  at<T>(offset: usize): T {
    return changetype<T>(changetype<usize>(this) + offset)
  }

  take(bytes: usize): usize {
    this.usedBytes += bytes
    return this.usedBytes - bytes
  }

  takeLeaf(): usize {
    if (this.slab === this.slabEnd) {
      this.slab = this.take(((this.usedBytes >> 6) / LEAF_BYTES + 1) * LEAF_BYTES)
      this.slabEnd = this.usedBytes
    }
    this.slab += LEAF_BYTES
    return this.slab - LEAF_BYTES
  }

  addNode(isBranch: bool): usize {
    const offset = isBranch ? this.take(BRANCH_BYTES) : this.takeLeaf()
    v128.store(this.at<usize>(offset), i32x4.splat(0))
    this.at<Node>(offset).isBranch = isBranch
    return offset
  }

  /** Fills in the key and value of the operation at `offset`. */
  readOperation(offset: usize, entry: Entry): void {
    const keyLength = readLength(this.at<usize>(offset) + 1)
    entry.setKey(varintEnd, keyLength)
    entry.valueLength = readLength(varintEnd + keyLength)
    entry.value = varintEnd
  }

  /** The first slot from `first` on whose key is at or after `key`. */
  searchNode(node: Node, first: usize, key: Key): usize {
    const count = node.count
    for (let step = SLOT_COUNT >> 1; step > 0; step >>= 1) {
      const probe = first + step - 1
      first += step & key.followsMask(node.abbreviatedAt(probe)) & (0 - <usize>(probe < count))
    }
    foundExactly = false
    return first < count && key.compareAbbreviated(node.abbreviatedAt(first)) >= 0
      ? this.searchFully(node, first, key)
      : first
  }

  /** Compares whole keys, where the abbreviated ones are equal. */
  searchFully(node: Node, first: usize, key: Key): usize {
    let last = node.count
    while (first < last) {
      const middle = (first + last) >> 1
      let order = key.compareAbbreviated(node.abbreviatedAt(middle))
      if (order === 0) {
        const operation = this.at<Version>(load<usize>(node.versionAt(middle))).operation
        const length = readLength(this.at<usize>(operation) + 1)
        order = compareBytes(key.key, key.keyLength, varintEnd, length)
        if (order === 0) {
          foundExactly = true
          return middle
        }
      }
      first = select(middle + 1, first, order > 0)
      last = select(last, middle, order > 0)
    }
    return first
  }

  childSlot(branch: Node, key: Key): usize {
    const slot = this.searchNode(branch, 1, key)
    return foundExactly ? slot : slot - 1
  }

  /** The leaf where `key` belongs. It is prefetched. */
  findLeaf(key: Key): Node {
    let node = this.at<Node>(this.root)
    for (let level = this.height; level > 0; level--) {
      node = this.at<Node>(load<usize>(node.childAt(this.childSlot(node, key))))
    }
    node.prefetch()
    return node
  }

  /** Returns the leaf where `key` belongs. */
  search(key: Key): Node {
    const leaf = this.findLeaf(key)
    foundSlot = this.searchNode(leaf, 0, key)
    return leaf
  }

  /** The offset of the key's newest version, or 0. */
  newestVersion(key: Key): usize {
    const leaf = this.search(key)
    return foundExactly ? load<usize>(leaf.versionAt(foundSlot)) : 0
  }

  /** From the version at `offset` back, the first with at most `sequence`. The oldest, if all are newer. */
  findVersion(offset: usize, sequence: i64): usize {
    for (let version = this.at<Version>(offset); version.older && <i64>(version.trailer >> 8) > sequence; ) {
      offset = <i64>(this.at<Version>(version.jump).trailer >> 8) > sequence ? version.jump : version.older
      version = this.at<Version>(offset)
    }
    return offset
  }

  /** Two jumps of equal length, and the step to them, make one of the next rank. */
  linkVersion(offset: usize, olderOffset: usize): void {
    const version = this.at<Version>(offset)
    const older = this.at<Version>(olderOffset)
    const landing = this.at<Version>(older.jump)
    const joins = older.jump !== 0 && landing.jump !== 0 && landing.jumpRank === older.jumpRank
    version.jump = joins ? landing.jump : olderOffset
    version.jumpRank = joins ? older.jumpRank + 1 : 0
    version.older = olderOffset
    older.newer = offset
  }

  splitChild(parent: Node, slot: usize): void {
    const leftOffset = load<usize>(parent.childAt(slot))
    const left = this.at<Node>(leftOffset)
    const rightOffset = this.addNode(left.isBranch)
    const right = this.at<Node>(rightOffset)
    const half = SLOT_COUNT >> 1
    for (let i: usize = 0; i < half; i++) right.copySlot(i, left, half + i)
    left.count = half
    right.count = half
    right.previous = leftOffset
    right.next = left.next
    if (left.next) this.at<Node>(left.next).previous = rightOffset
    left.next = rightOffset
    parent.insertSlot(slot + 1, right.abbreviatedAt(0), load<usize>(right.versionAt(0)), rightOffset)
  }

  /** The leaf where `key` belongs, with a free slot. Full nodes are split on the way down, so a parent has one too. */
  splitDownTo(key: Key): Node {
    let node = this.at<Node>(this.root)
    if (node.isFull) {
      const oldRoot = this.root
      this.root = this.addNode(true)
      this.height++
      node = this.at<Node>(this.root)
      node.insertSlot(0, changetype<usize>(key), 0, oldRoot)
    }
    while (node.isBranch) {
      const slot = this.childSlot(node, key)
      const child = this.at<Node>(load<usize>(node.childAt(slot)))
      if (child.isFull) {
        this.splitChild(node, slot)
        this.changeCount++
      } else {
        node = child
      }
    }
    return node
  }

  insert(leaf: Node, key: Key, versionOffset: usize): void {
    const slot = this.searchNode(leaf, 0, key)
    if (foundExactly) {
      this.linkVersion(versionOffset, load<usize>(leaf.versionAt(slot)))
      store<usize>(leaf.versionAt(slot), versionOffset)
    } else {
      leaf.insertSlot(slot, changetype<usize>(key), versionOffset, 0)
      this.changeCount++
    }
  }
}

/** For lengths that the host has written or checked. */
function readLength(at: usize): usize {
  return <usize>readVarint(at, at + 8)
}

export function memtableInit(table: Memtable): void {
  table.usedBytes = offsetof<Memtable>()
  table.height = 0
  table.changeCount = 0
  table.slab = 0
  table.slabEnd = 0
  table.maxSequence = 0
  table.root = table.addNode(false)
}

/** The end of the used bytes, where the host puts the next operations. */
export function memtableEnd(table: Memtable): usize {
  return table.at<usize>(table.usedBytes)
}
