export const NO_BYTES: Uint8Array = new Uint8Array(0)

export type MaybePromise<T> = T | Promise<T>

export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length)
  for (let i = 0; i < shared; i++) {
    if (a[i] !== b[i]) return a[i] - b[i]
  }
  return a.length - b.length
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((total, part) => total + part.length, 0))
  let at = 0
  for (const part of parts) {
    joined.set(part, at)
    at += part.length
  }
  return joined
}

/** One character for each byte, so that a key can index a Map. */
export function mapKeyOf(key: Uint8Array): string {
  if (key.length <= 4096) return String.fromCharCode.apply(null, key as never)
  let text = ''
  for (let at = 0; at < key.length; at += 4096) {
    text += String.fromCharCode.apply(null, key.subarray(at, at + 4096) as never)
  }
  return text
}

/** The inverse of `mapKeyOf`. */
export function bytesOfMapKey(text: string): Uint8Array {
  const key = new Uint8Array(text.length)
  for (let i = 0; i < key.length; i++) key[i] = text.charCodeAt(i)
  return key
}

/** The smallest key above `key`. */
export function keyAfter(key: Uint8Array): Uint8Array {
  const next = new Uint8Array(key.length + 1)
  next.set(key)
  return next
}

/** The smallest key above all that start with a stored-key prefix. A varint never ends in 0xff, so one exists. */
export function prefixEnd(prefix: Uint8Array): Uint8Array {
  let length = prefix.length
  while (prefix[length - 1] === 0xff) length--
  const end = prefix.slice(0, length)
  end[length - 1]++
  return end
}

/** Stored keys from `start` up to, but without, `end`. */
export interface KeyRange {
  start: Uint8Array
  end: Uint8Array
}

export function holds({ start, end }: KeyRange, key: Uint8Array): boolean {
  return compareBytes(start, key) <= 0 && compareBytes(key, end) < 0
}

export function rangesOverlap(a: KeyRange, b: KeyRange): boolean {
  return compareBytes(a.start, b.end) < 0 && compareBytes(b.start, a.end) < 0
}

/** Holds every stored key: no keyspace id takes more than five bytes. */
export const ALL_KEYS: KeyRange = { start: NO_BYTES, end: new Uint8Array(6).fill(0xff) }
