// One buffer serves every call. A getter or a codec may call the database in the middle of an encoding; the buffer is
// in use then, so the inner call gets one of its own.
import { ByteWriter } from '../../base/byte-writer.ts'
import { MIB } from '../../base/limits.ts'

const MAX_KEPT_BYTES = 4 * MIB
const MAX_REUSED_VIEW_BYTES = 128

let idle: ByteWriter | undefined
/** By length, the starts of `viewedBytes`. */
let views: Uint8Array[] = []
let viewedBytes: Uint8Array | undefined

export function takeScratch(): ByteWriter {
  const out = idle ?? new ByteWriter(1024)
  idle = undefined
  out.length = 0
  return out
}

/** For a batch that goes to `DbContext.write` along with `deferred`, and so may hold Blobs that are yet to be read. */
export function takeScratchForBlobs(): ByteWriter {
  const out = takeScratch()
  out.deferred = []
  return out
}

export function returnScratch(out: ByteWriter): void {
  out.deferred = undefined
  out.deferredBytes = 0
  if (out.bytes.length <= MAX_KEPT_BYTES) idle = out
}

/** `out.view()`, without a new object for each short key: making one takes a twentieth of a get. */
export function viewOfKey(out: ByteWriter): Uint8Array {
  if (out.length > MAX_REUSED_VIEW_BYTES || out.bytes.length > MAX_KEPT_BYTES) return out.view()
  if (out.bytes !== viewedBytes) {
    viewedBytes = out.bytes
    views = []
  }
  views[out.length] ??= out.view()
  return views[out.length]
}

/** What `write` writes, in a buffer of its own. */
export function bytesWritten(write: (out: ByteWriter) => void): Uint8Array {
  const out = takeScratch()
  try {
    write(out)
    return out.copy()
  } finally {
    returnScratch(out)
  }
}
