import { type ReadCoroutine, type ReadRequest, readAsync } from '../../base/async/read-coroutine.ts'
import { WaitGroup } from '../../base/async/serial.ts'
import type { MaybePromise } from '../../base/bytes.ts'
import { KIB } from '../../base/limits.ts'
import type { Volume } from '../../storage/storage.ts'

const SCRATCH_BYTES = 320 * KIB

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

  #read({ name, offset, length }: ReadRequest): Promise<Uint8Array> {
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
