import { type ReadCoroutine, type ReadRequest, readAsync } from '../../base/async/read-coroutine.ts'
import { WaitGroup } from '../../base/async/serial.ts'
import type { MaybePromise } from '../../base/bytes.ts'
import { KIB } from '../../base/limits.ts'
import type { Volume } from '../../storage/storage.ts'

const SCRATCH_BYTES = 320 * KIB
const MAX_WINDOWS_AHEAD = 4

/**
 * Drives the read coroutines of gets and scans. It reads synchronously where it can: a thread pool is ten times slower.
 */
export class FileReader {
  readonly isSynchronous: boolean
  readonly pageBytes: number
  readonly readsInFlight = new WaitGroup()
  bytesRead: number
  readonly #volume: Volume
  /** Cold reads that arrive together often want the same index or page. */
  readonly #inFlight = new Map<string, Promise<Uint8Array>>()
  /** By file. */
  readonly #ahead = new Map<string, ReadRequest & { bytes: Promise<Uint8Array> }>()
  #scratch: Uint8Array | undefined

  constructor(volume: Volume, bytesRead: number) {
    this.bytesRead = bytesRead
    this.#volume = volume
    this.isSynchronous = !!volume.readSync
    this.pageBytes = volume.pageBytes
  }

  run<T>(coroutine: ReadCoroutine<T>): MaybePromise<T> {
    let step = coroutine.next()
    if (!step.done && !this.isSynchronous) {
      return this.readsInFlight.track(readAsync(coroutine, (request) => this.#read(request), step))
    }
    while (!step.done) {
      let bytes: Uint8Array
      try {
        bytes = this.#readSync(step.value)
      } catch (error) {
        step = coroutine.throw(error)
        continue
      }
      step = coroutine.next(bytes)
    }
    return step.value
  }

  #readSync({ name, offset, length }: ReadRequest): Uint8Array {
    this.#scratch ??= new Uint8Array(SCRATCH_BYTES)
    const target = length > SCRATCH_BYTES ? new Uint8Array(length) : this.#scratch.subarray(0, length)
    this.#volume.readSync?.(name, offset, target)
    this.bytesRead += length
    return target
  }

  /** A scan that reads on finds its next window under way. */
  #read(request: ReadRequest): Promise<Uint8Array> {
    const { name, offset, length, followingLength } = request
    const ahead = this.#ahead.get(name)
    const isAhead = ahead?.offset === offset && ahead.length === length
    const bytes = isAhead ? ahead.bytes : this.#readOnce(request)
    if (isAhead || followingLength) this.#ahead.delete(name)
    if (followingLength) {
      const next = { name, offset: offset + length, length: followingLength }
      if (this.#ahead.size === MAX_WINDOWS_AHEAD) this.#ahead.clear()
      this.#ahead.set(name, { ...next, bytes: this.readsInFlight.track(this.#readOnce(next)) })
    }
    return bytes
  }

  #readOnce({ name, offset, length }: ReadRequest): Promise<Uint8Array> {
    const id = `${name} ${offset} ${length}`
    let bytes = this.#inFlight.get(id)
    if (!bytes) {
      bytes = this.#volume.read(name, offset, length).finally(() => this.#inFlight.delete(id))
      this.#inFlight.set(id, bytes)
      this.bytesRead += length
    }
    return bytes
  }
}
