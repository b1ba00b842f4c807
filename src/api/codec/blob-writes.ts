// A write is encoded during its call, all but the bytes of its Blobs, which can only be read asynchronously. Such a
// write waits here until they are read, and every later write waits behind it, so that writes commit in call order.
import type { DeferredBlob } from '../../base/byte-writer.ts'
import { describeValue } from '../../base/describe.ts'
import { failure, messageOf } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { sum } from '../../base/sums.ts'

/** Blobs are read ahead until this much is read and not yet committed. A larger write goes alone. */
const READ_AHEAD_BYTES = 64 * MIB
/** What a write counts for at least. With the next, that bounds the number of files that are open at once. */
const LEAST_WRITE_BYTES = MIB
const READS_PER_WRITE = 4

interface Waiting {
  /** Undefined while its Blobs are being read. */
  start?: () => void
}

export class BlobWrites {
  /** In call order. The first is always one whose Blobs are being read. */
  readonly #waiting = new Set<Waiting>()
  readonly #unread = new Set<{ bytes: number; read: () => void }>()
  #readAheadBytes = 0
  #isStarting = false

  get isIdle(): boolean {
    return this.#waiting.size === 0
  }

  /** Whether the store lacks a write that was called before now. For a call that is taking its turn it lacks none. */
  get hasEarlierWrites(): boolean {
    return !this.isIdle && !this.#isStarting
  }

  /**
   * Calls `start` once every earlier write has been handed to the store. That is at once, unless a Blob is being read.
   */
  inOrder<T>(start: () => Promise<T>): Promise<T> {
    if (this.isIdle) return start()
    return new Promise((resolve) => this.#waiting.add({ start: () => resolve(started(start)) }))
  }

  /**
   * Calls `write` in order, with the Blobs' bytes put into `encoded`. A Blob that cannot be read fails only this call.
   */
  withBlobs(encoded: Uint8Array, blobs: DeferredBlob[], write: (whole: Uint8Array) => Promise<void>): Promise<void> {
    const waiting: Waiting = {}
    const bytes = Math.max(
      LEAST_WRITE_BYTES,
      sum(blobs, ({ size }) => size),
    )
    this.#waiting.add(waiting)
    const written = new Promise<void>((resolve) => {
      const takeTurn = (start: () => Promise<void>): void => {
        waiting.start = () => resolve(started(start))
        this.#startReady()
      }
      const read = () =>
        readInto(encoded, blobs).then(
          (whole) => takeTurn(() => write(whole)),
          (error) => takeTurn(() => Promise.reject(error)),
        )
      this.#unread.add({ bytes, read })
    })
    this.#readAhead()
    return written.finally(() => {
      this.#readAheadBytes -= bytes
      this.#readAhead()
    })
  }

  #readAhead(): void {
    for (const next of this.#unread) {
      if (this.#readAheadBytes > 0 && this.#readAheadBytes + next.bytes > READ_AHEAD_BYTES) return
      this.#unread.delete(next)
      this.#readAheadBytes += next.bytes
      next.read()
    }
  }

  /** All in one go, so that they can share a commit. */
  #startReady(): void {
    for (const next of this.#waiting) {
      if (!next.start) return
      this.#waiting.delete(next)
      this.#isStarting = true
      next.start()
      this.#isStarting = false
    }
  }
}

/** Turns a throw into a rejection. */
const started = async <T>(start: () => Promise<T>): Promise<T> => start()

async function readInto(encoded: Uint8Array, blobs: DeferredBlob[]): Promise<Uint8Array> {
  const whole = new Uint8Array(encoded.length + sum(blobs, ({ size }) => size))
  let taken = 0
  let shift = 0
  const unread = blobs.map(({ blob, size, at }) => {
    whole.set(encoded.subarray(taken, at), taken + shift)
    taken = at
    shift += size
    return { blob, target: whole.subarray(at + shift - size, at + shift) }
  })
  whole.set(encoded.subarray(taken), taken + shift)
  const readOn = async (): Promise<void> => {
    try {
      for (let next = unread.pop(); next; next = unread.pop()) await readBlob(next.blob, next.target)
    } finally {
      unread.length = 0
    }
  }
  await Promise.all(Array.from({ length: READS_PER_WRITE }, readOn))
  return whole
}

async function readBlob(blob: Blob, target: Uint8Array): Promise<void> {
  try {
    const bytes = new Uint8Array(await blob.arrayBuffer())
    if (bytes.length !== target.length) throw new RangeError(`it gave ${bytes.length} of ${target.length} bytes`)
    target.set(bytes)
  } catch (error) {
    const subject = 'name' in blob ? `The File ${describeValue(blob.name)}` : 'A Blob'
    const message = `${subject} could not be read (${messageOf(error)}), so nothing was written.`
    throw failure('INVALID_ARGUMENT', `${message} Its file may have been changed or removed.`, error)
  }
}
