// An immutable interval tree: a treap ordered by start, in which each node knows the greatest end below it. A change
// makes a new root and copies one path, so an old root is a snapshot that costs nothing to keep.
//
// Keys are the strings that `mapKeyOf` makes. They sort as their bytes do, and compare much faster.

/** The keys from `start` up to, but without, `end`. */
export interface TextRange {
  readonly start: string
  readonly end: string
}

export interface RangeEntry<T> extends TextRange {
  /** Tells apart, and orders, entries with the same start. */
  readonly id: number
  readonly value: T
}

interface Node<T> {
  readonly entry: RangeEntry<T>
  readonly priority: number
  readonly maxEnd: string
  readonly left: RangeTree<T>
  readonly right: RangeTree<T>
}

/** Undefined is the empty tree. */
export type RangeTree<T> = Node<T> | undefined

/** The range that holds one key. */
export const rangeAt = (key: string): TextRange => ({ start: key, end: `${key}\0` })

function nodeOf<T>(entry: RangeEntry<T>, priority: number, left: RangeTree<T>, right: RangeTree<T>): Node<T> {
  let maxEnd = entry.end
  if (right && right.maxEnd > maxEnd) maxEnd = right.maxEnd
  if (left && left.maxEnd > maxEnd) maxEnd = left.maxEnd
  return { entry, priority, maxEnd, left, right }
}

/** The entries before `start` and `id`, and the rest. */
function split<T>(tree: RangeTree<T>, start: string, id: number): [RangeTree<T>, RangeTree<T>] {
  if (!tree) return [undefined, undefined]
  const { entry, priority, left, right } = tree
  const isBefore = entry.start < start || (entry.start === start && entry.id < id)
  const halves = split(isBefore ? right : left, start, id)
  if (isBefore) halves[0] = nodeOf(entry, priority, left, halves[0])
  else halves[1] = nodeOf(entry, priority, halves[1], right)
  return halves
}

/** Every entry of `low` comes before every entry of `high`. */
function join<T>(low: RangeTree<T>, high: RangeTree<T>): RangeTree<T> {
  if (!low || !high) return low ?? high
  return low.priority > high.priority
    ? nodeOf(low.entry, low.priority, low.left, join(low.right, high))
    : nodeOf(high.entry, high.priority, join(low, high.left), high.right)
}

/** Replaces an entry that has the same start and id. */
export function withEntry<T>(tree: RangeTree<T>, added: RangeEntry<T>): Node<T> {
  // The shape of the tree shows in no result, so a simulation need not control this randomness.
  if (!tree) return nodeOf(added, Math.random(), undefined, undefined)
  const { entry, priority, left, right } = tree
  const isSameStart = added.start === entry.start
  if (isSameStart && added.id === entry.id) return nodeOf(added, priority, left, right)
  if (isSameStart ? added.id < entry.id : added.start < entry.start) {
    const low = withEntry(left, added)
    if (low.priority <= priority) return nodeOf(entry, priority, low, right)
    return nodeOf(low.entry, low.priority, low.left, nodeOf(entry, priority, low.right, right))
  }
  const high = withEntry(right, added)
  if (high.priority <= priority) return nodeOf(entry, priority, left, high)
  return nodeOf(high.entry, high.priority, nodeOf(entry, priority, left, high.left), high.right)
}

export function withoutEntry<T>(tree: RangeTree<T>, start: string, id: number): RangeTree<T> {
  return join(split(tree, start, id)[0], split(tree, start, id + 1)[1])
}

/** Leaves out the entries that start in the range. */
export function withoutStartsIn<T>(tree: RangeTree<T>, { start, end }: TextRange): RangeTree<T> {
  return join(split(tree, start, -Infinity)[0], split(tree, end, -Infinity)[1])
}

/** A balanced tree, in linear time. */
export function treeOfSorted<T>(entries: readonly RangeEntry<T>[], from = 0, to = entries.length): RangeTree<T> {
  if (from === to) return undefined
  const middle = (from + to) >>> 1
  // What the greatest of this many random priorities is expected to be.
  const priority = 1 - 1 / (to - from + 1)
  return nodeOf(entries[middle], priority, treeOfSorted(entries, from, middle), treeOfSorted(entries, middle + 1, to))
}

/** The first entry that starts at or after `key`. */
export function firstFrom<T>(tree: RangeTree<T>, key: string): RangeEntry<T> | undefined {
  let found: RangeEntry<T> | undefined
  for (let node = tree; node; ) {
    const isCandidate = node.entry.start >= key
    if (isCandidate) found = node.entry
    node = isCandidate ? node.left : node.right
  }
  return found
}

/** The last entry that starts before `key`. */
export function lastBefore<T>(tree: RangeTree<T>, key: string): RangeEntry<T> | undefined {
  let found: RangeEntry<T> | undefined
  for (let node = tree; node; ) {
    const isCandidate = node.entry.start < key
    if (isCandidate) found = node.entry
    node = isCandidate ? node.right : node.left
  }
  return found
}

/** The entries that share a key with the range, in order. */
export function overlapping<T>(tree: RangeTree<T>, range: TextRange, found: RangeEntry<T>[] = []): RangeEntry<T>[] {
  for (let node = tree; node && node.maxEnd > range.start; node = node.right) {
    overlapping(node.left, range, found)
    if (node.entry.start >= range.end) break
    if (node.entry.end > range.start) found.push(node.entry)
  }
  return found
}
