// A Blob gives its bytes only asynchronously, and an encoding cannot wait. So the bytes of each Blob that Varve makes
// are kept beside it, for as long as it lives. Any other Blob is deferred: see api/codec/blob-writes.ts.

const knownBytes = new WeakMap<Blob, Uint8Array>()

/** Takes over `bytes`. With `file`, it makes a File. */
export function makeBlob(
  bytes: Uint8Array<ArrayBuffer>,
  type: string,
  file?: Pick<File, 'name' | 'lastModified'>,
): Blob {
  const blob = file
    ? new File([bytes], file.name, { type, lastModified: file.lastModified })
    : new Blob([bytes], { type })
  knownBytes.set(blob, bytes)
  return blob
}

/** Undefined unless `makeBlob` made it. The bytes must not be changed. */
export function knownBytesOf(blob: Blob): Uint8Array | undefined {
  return knownBytes.get(blob)
}
