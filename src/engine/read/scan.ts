import type { ReadCoroutine } from '../../base/async/read-coroutine.ts'
import { compareBytes, keyAfter, type MaybePromise } from '../../base/bytes.ts'
import { failure, toPortable } from '../../base/errors.ts'
import { KIB, MIB } from '../../base/limits.ts'
import { DONE, FULL_MERGE, KEYS_ONLY, PAUSED, REVERSE, SPARE_CACHE } from '../../kernel/constants.ts'
import { DbIterator } from '../../kernel/db-iterator.ts'
import type { ScanBatch, ScanRequest, StoreScan } from '../contract/store.ts'
import type { ReadState } from '../state/lsm-state.ts'
import type { FileReader } from './file-reader.ts'
import type { IteratorDriver } from './iterator-driver.ts'

/** A batch ends once its merged and large values have reached this. */
const OVERRIDE_BYTES = MIB

export interface ScanDeps {
  files: FileReader
  driver: IteratorDriver
  /** Throws once the database is closed. */
  checkOpen(): void
}

export class Scan implements StoreScan {
  readonly #deps: ScanDeps
  readonly #readState: ReadState
  readonly #iterator: DbIterator
  readonly #start: Uint8Array
  readonly #end: Uint8Array
  readonly #reverse: boolean
  /** Met behind entries that have still to be delivered. */
  #failure: { error: unknown } | undefined
  #isBusy = false
  #isClosed = false

  constructor(deps: ScanDeps, readState: ReadState, request: ScanRequest, sequence: number, nowMs: number) {
    const { files } = deps
    this.#deps = deps
    this.#readState = readState.retain()
    this.#start = request.start.slice()
    this.#end = request.end.slice()
    this.#reverse = request.reverse
    // A file is cheap to read again, so a long scan leaves the cache to the gets. An IndexedDB page is not.
    const caching = files.isSynchronous ? SPARE_CACHE : 0
    const flags = (request.reverse ? REVERSE : 0) | (request.keysOnly ? KEYS_ONLY : 0) | caching
    const maxReadBytes = files.isSynchronous ? 256 * KIB : MIB
    this.#iterator = new DbIterator(readState.inKernel, flags, sequence, nowMs, files.pageBytes >> 1, maxReadBytes)
    this.#iterator.seek(this.#start, this.#end)
  }

  next(maxCount: number): MaybePromise<ScanBatch> {
    this.#deps.checkOpen()
    // The iterator has been freed, and its memory may be another's by now.
    if (this.#isClosed) throw failure('CLOSED', 'The cursor is closed, or its transaction has ended.')
    if (this.#failure) throw this.#failure.error
    const status = this.#iterator.run(Math.min(maxCount, 2 ** 20))
    if (status === DONE || status === PAUSED) return this.#iterator.drain(status === DONE)
    return this.#deps.files.run(this.#fill(status))
  }

  seek(key: Uint8Array): void {
    if (this.#isClosed) return
    const start = this.#start
    const end = this.#end
    this.#failure = undefined
    if (this.#reverse) this.#iterator.seek(start, compareBytes(key, end) < 0 ? keyAfter(key) : end)
    else this.#iterator.seek(compareBytes(key, start) > 0 ? key : start, end)
  }

  close(): void {
    if (this.#isClosed) return
    this.#isClosed = true
    if (!this.#isBusy) this.#free()
  }

  /** Of all that the scan has met so far. */
  takeStats(): { newestSequence: number; earliestExpiryMs: number } {
    return this.#iterator.takeStats()
  }

  *#fill(firstStatus: number): ReadCoroutine<ScanBatch> {
    const iterator = this.#iterator
    const { driver } = this.#deps
    const overrides: NonNullable<ScanBatch['overrides']> = new Map()
    const goOn = (): number => iterator.run(-1)
    let status = firstStatus
    this.#isBusy = true
    try {
      for (let bytes = 0; bytes < OVERRIDE_BYTES; status = bytes < OVERRIDE_BYTES ? goOn() : PAUSED) {
        status = yield* driver.advance(iterator, status, goOn)
        if (status !== FULL_MERGE) break
        const stack = iterator.takeRequest()
        try {
          const value = yield* driver.fullMerge(this.#readState, stack)
          overrides.set(stack.position, value)
          bytes += (value instanceof Uint8Array ? value.length : 0) + stack.operands.bytes.length
        } catch (error) {
          overrides.set(stack.position, toPortable(error, 'A scan'))
        }
      }
    } catch (error) {
      this.#failure = { error }
    }
    const batch: ScanBatch = iterator.drain(status === DONE)
    if (overrides.size > 0) batch.overrides = overrides
    this.#isBusy = false
    if (this.#isClosed) this.#free()
    if (this.#failure && batch.count === 0) throw this.#failure.error
    return batch
  }

  #free(): void {
    this.#iterator.free()
    this.#readState.release()
  }
}
