export function sum<T>(items: readonly T[], measure: (item: T) => number): number {
  return items.reduce((total, item) => total + measure(item), 0)
}

export function totalBytes(items: readonly { bytes: number }[]): number {
  return sum(items, (item) => item.bytes)
}
