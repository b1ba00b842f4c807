export function sum<T>(items: readonly T[], measure: (item: T) => number): number {
  return items.reduce((total, item) => total + measure(item), 0)
}

export function totalBytes(items: readonly { bytes: number }[]): number {
  return sum(items, (item) => item.bytes)
}

/** How many items pass the test, where all that pass come first. It is a binary search. */
export function partitionPoint<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let low = 0
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >> 1
    if (passes(items[middle])) low = middle + 1
    else high = middle
  }
  return low
}
