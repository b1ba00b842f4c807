// Jobs move their bytes in chunks. A fresh buffer costs more in page faults than merging its contents does, and a
// dropped one counts against memory until it is collected. So used ones are kept, for as long as the collector allows.
import { KIB, MIB } from '../limits.ts'

export const SMALL_CHUNK_BYTES = 256 * KIB
export const LARGE_CHUNK_BYTES = MIB
const MIN_POOLED_BYTES = 64 * KIB
const MAX_SPARE_COUNT = 64
/** A little larger than the chunks, since the block that fills a chunk may run past its size. */
const BUFFER_SIZES = [SMALL_CHUNK_BYTES + 32 * KIB, LARGE_CHUNK_BYTES + 256 * KIB]

const spares: (WeakRef<ArrayBufferLike[]> | undefined)[] = []

/** A view of `length` bytes, not zeroed, at the start of a buffer that nothing else uses. */
export function takeChunk(length: number): Uint8Array {
  const size = BUFFER_SIZES.findIndex((bytes) => length <= bytes)
  if (length < MIN_POOLED_BYTES || size < 0) return new Uint8Array(length)
  return new Uint8Array(spares[size]?.deref()?.pop() ?? new ArrayBuffer(BUFFER_SIZES[size]), 0, length)
}

/** The caller keeps no view of the buffer. */
export function recycleChunk({ buffer }: Uint8Array): void {
  const size = BUFFER_SIZES.indexOf(buffer.byteLength)
  if (size < 0) return
  const kept = spares[size]?.deref()
  if (!kept) spares[size] = new WeakRef([buffer])
  else if (kept.length < MAX_SPARE_COUNT) kept.push(buffer)
}
