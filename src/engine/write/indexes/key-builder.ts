const REUSED_BYTES = 256

/** Copies without the call into the runtime that `set` makes, which costs more than a short key does. */
export function copyShort(source: Uint8Array, target: Uint8Array, at: number): number {
  for (let i = 0; i < source.length; i++) target[at + i] = source[i]
  return at + source.length
}

const reused = new Uint8Array(REUSED_BYTES)
/** By length. */
const views: Uint8Array[] = []

/** The three parts as one key, which is valid until the next is made. An indexed row needs about seven. */
export function borrowKey(first: Uint8Array, second: Uint8Array, third: Uint8Array): Uint8Array {
  const length = first.length + second.length + third.length
  if (length <= REUSED_BYTES) views[length] ??= reused.subarray(0, length)
  const key = length <= REUSED_BYTES ? views[length] : new Uint8Array(length)
  copyShort(third, key, copyShort(second, key, copyShort(first, key, 0)))
  return key
}
