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
  /** The entry's, repeated here so that a search reads one object less at each level. */
  readonly start: string
  readonly priority: number
  /** The greatest end in the whole subtree, and in the node and its left subtree. */
  readonly maxEnd: string
  readonly lowEnd: string
  readonly left: RangeTree<T>
  readonly right: RangeTree<T>
}

/** Undefined is the empty tree. */
export type RangeTree<T> = Node<T> | undefined

/** The range that holds one key. `join` makes a flat string, which compares faster than what `+` makes. */
export const rangeAt = (key: string): TextRange => ({ start: key, end: [key, '\0'].join('') })

function nodeOf<T>(entry: RangeEntry<T>, priority: number, left: RangeTree<T>, right: RangeTree<T>): Node<T> {
  const lowEnd = left && left.maxEnd > entry.end ? left.maxEnd : entry.end
  const maxEnd = right && right.maxEnd > lowEnd ? right.maxEnd : lowEnd
  return { entry, start: entry.start, priority, maxEnd, lowEnd, left, right }
}

/** A copy with one child replaced. Usually that child's greatest end stays, so the other need not be looked at. */
function withChild<T>(node: Node<T>, isLeft: boolean, child: RangeTree<T>): Node<T> {
  const { entry, start, priority, maxEnd, lowEnd } = node
  const left = isLeft ? child : node.left
  const right = isLeft ? node.right : child
  const isSameEnd = child?.maxEnd === (isLeft ? node.left : node.right)?.maxEnd
  return isSameEnd ? { entry, start, priority, maxEnd, lowEnd, left, right } : nodeOf(entry, priority, left, right)
}

/** Below 0 if `start` and `id` come before the node's, and 0 if they are the same. */
function compareTo<T>(node: Node<T>, start: string, id: number): number {
  return start < node.start ? -1 : start === node.start ? id - node.entry.id : 1
}

/** The entries before `start` and `id`, and the rest. */
function split<T>(tree: RangeTree<T>, start: string, id: number): [RangeTree<T>, RangeTree<T>] {
  if (!tree) return [undefined, undefined]
  const { entry, priority, left, right } = tree
  const isBefore = compareTo(tree, start, id) > 0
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
  const order = compareTo(tree, added.start, added.id)
  if (order === 0) return nodeOf(added, tree.priority, tree.left, tree.right)
  const child = withEntry(order < 0 ? tree.left : tree.right, added)
  if (child.priority <= tree.priority) return withChild(tree, order < 0, child)
  // A rotation: the child goes above its parent.
  return withChild(child, order > 0, withChild(tree, order < 0, order < 0 ? child.right : child.left))
}

export function withoutEntry<T>(tree: RangeTree<T>, start: string, id: number): RangeTree<T> {
  if (!tree) return undefined
  const order = compareTo(tree, start, id)
  if (order === 0) return join(tree.left, tree.right)
  return withChild(tree, order < 0, withoutEntry(order < 0 ? tree.left : tree.right, start, id))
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
    const isCandidate = node.start >= key
    if (isCandidate) found = node.entry
    node = isCandidate ? node.left : node.right
  }
  return found
}

/** The last entry that starts before `key`, or with `orAt` at it. */
export function lastBefore<T>(tree: RangeTree<T>, key: string, orAt = false): RangeEntry<T> | undefined {
  let found: RangeEntry<T> | undefined
  for (let node = tree; node; ) {
    const isCandidate = orAt ? node.start <= key : node.start < key
    if (isCandidate) found = node.entry
    node = isCandidate ? node.right : node.left
  }
  return found
}

/** The entries that share a key with the range, in order. */
export function overlapping<T>(tree: RangeTree<T>, range: TextRange, found: RangeEntry<T>[] = []): RangeEntry<T>[] {
  const { start, end } = range
  for (let node = tree; node; ) {
    if (node.start >= end) {
      node = node.left
      continue
    }
    if (node.lowEnd > start) {
      if (node.left && node.left.maxEnd > start) overlapping(node.left, range, found)
      if (node.entry.end > start) found.push(node.entry)
    }
    node = node.right
  }
  return found
}
