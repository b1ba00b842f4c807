// Jobs move their bytes in chunks of about a mebibyte. A fresh buffer of that size costs more in page faults than
// merging its contents does, so used ones are kept, until the garbage collector wants the memory.
import { KIB, MIB } from './limits.ts'

const CHUNK_BYTES = MIB + 256 * KIB
const MIN_POOLED_BYTES = 128 * KIB
const MAX_SPARE_COUNT = 16

let spares: WeakRef<ArrayBufferLike[]> | undefined

/** A view of `length` bytes, not zeroed, at the start of a buffer that nothing else uses. */
export function takeChunk(length: number): Uint8Array {
  if (length < MIN_POOLED_BYTES || length > CHUNK_BYTES) return new Uint8Array(length)
  return new Uint8Array(spares?.deref()?.pop() ?? new ArrayBuffer(CHUNK_BYTES), 0, length)
}

/** The caller keeps no view of the buffer. */
export function recycleChunk({ buffer }: Uint8Array): void {
  if (buffer.byteLength !== CHUNK_BYTES) return
  const kept = spares?.deref()
  if (!kept) spares = new WeakRef([buffer])
  else if (kept.length < MAX_SPARE_COUNT) kept.push(buffer)
}
