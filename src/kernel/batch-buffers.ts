// Allocating a buffer for each batch of a scan, and collecting it, costs more than filling it. So a reader that has
// decoded all it wants of a batch may hand the buffer back for the next.

const MAX_KEPT_BYTES = 512 * 1024

const issued = new WeakSet<ArrayBufferLike>()
let spare: ArrayBufferLike | undefined

/** At least `length` bytes, not zeroed. */
export function takeBatchBuffer(length: number): Uint8Array {
  const buffer = spare && spare.byteLength >= length ? spare : new ArrayBuffer(length + (length >> 3))
  if (buffer === spare) spare = undefined
  else issued.add(buffer)
  return new Uint8Array(buffer)
}

/** Takes a batch's `ends`. The caller must not read the batch again. A buffer from elsewhere is ignored. */
export function recycleBatchBuffer({ buffer }: Uint32Array): void {
  if (buffer.byteLength <= MAX_KEPT_BYTES && issued.has(buffer)) spare = buffer
}
