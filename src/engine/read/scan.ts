import type { ReadCoroutine } from '../../base/async/read-coroutine.ts'
import { compareBytes, keyAfter, type MaybePromise } from '../../base/bytes.ts'
import { failure, toPortable } from '../../base/errors.ts'
import { KIB, MIB } from '../../base/limits.ts'
import { DONE, FULL_MERGE, KEYS_ONLY, NO_PROGRESS, PAUSED, REVERSE, SPARE_CACHE } from '../../kernel/constants.ts'
import { DbIterator } from '../../kernel/db-iterator.ts'
import type { ScanBatch, ScanRequest, StoreScan } from '../contract/store.ts'
import { type FrozenState, frozenStateOf, noteExpiry, type ReadState } from '../state/lsm-state.ts'
import type { FileReader } from './file-reader.ts'
import type { HistorySkipper } from './history-skipper.ts'
import type { IteratorDriver } from './iterator-driver.ts'

/** A batch ends once its merged and large values have reached this. */
const OVERRIDE_BYTES = MIB
/** Each stretch of dead entries counts for this much, so that a batch that finds nothing ends too. */
const STRETCH_BYTES = OVERRIDE_BYTES / 32

type Overrides = NonNullable<ScanBatch['overrides']>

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
  readonly #frozen: FrozenState | undefined
  /** Kept for the next call, so that the entries found before it are delivered first. */
  #failure: { error: unknown } | undefined
  /** Without it, the scan passes every stored entry. The skipper is made once the scan meets dead history. */
  readonly #makeSkipper: (() => HistorySkipper) | undefined
  #skipper: HistorySkipper | undefined
  #foundCount = 0
  #isBusy = false
  #isClosed = false

  constructor(
    deps: ScanDeps,
    readState: ReadState,
    request: ScanRequest,
    sequence: number,
    nowMs: number,
    makeSkipper?: () => HistorySkipper,
  ) {
    const { files } = deps
    this.#deps = deps
    this.#makeSkipper = makeSkipper
    this.#readState = readState.retain()
    this.#start = request.start.slice()
    this.#end = request.end.slice()
    this.#reverse = request.reverse
    this.#frozen = frozenStateOf(request.snapshot)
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
    const status = this.#run(Math.min(maxCount, 2 ** 20))
    if (status === DONE || status === PAUSED) return this.#drain(status)
    return this.#deps.files.run(this.#fill(status))
  }

  seek(key: Uint8Array): void {
    if (this.#isClosed) return
    this.#failure = this.#skipper = undefined
    this.#resumeAt(this.#reverse ? keyAfter(key) : key)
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

  #run(wanted: number): number {
    return this.#makeSkipper ? this.#iterator.runScan(wanted) : this.#iterator.run(wanted)
  }

  #drain(status: number): ScanBatch {
    const batch = this.#iterator.drain(status === DONE)
    this.#foundCount += batch.count
    if (this.#frozen) noteExpiry(this.#frozen, this.takeStats().earliestExpiryMs)
    return batch
  }

  /** Goes on from a point between keys, within the bounds. */
  #resumeAt(point: Uint8Array): void {
    const start = this.#start
    const end = this.#end
    if (this.#reverse) this.#iterator.seek(start, compareBytes(point, end) < 0 ? point : end)
    else this.#iterator.seek(compareBytes(point, start) > 0 ? point : start, end)
  }

  /** Answers NO_PROGRESS. Returns what that adds to the size of the batch. */
  *#skipHistory(overrides: Overrides): ReadCoroutine<number> {
    const position = this.#iterator.takePosition()
    this.#skipper ??= (this.#makeSkipper as () => HistorySkipper)()
    const { value, resumeAt } = yield* this.#skipper.skip(position, this.#foundCount)
    if (value) {
      this.#iterator.addKey()
      overrides.set(position.batchCount, value)
    }
    if (resumeAt) this.#resumeAt(resumeAt)
    return STRETCH_BYTES + (value instanceof Uint8Array ? value.length : 0)
  }

  *#fill(firstStatus: number): ReadCoroutine<ScanBatch> {
    const iterator = this.#iterator
    const { driver } = this.#deps
    const overrides: Overrides = new Map()
    const goOn = (): number => this.#run(-1)
    let status = firstStatus
    this.#isBusy = true
    try {
      for (let bytes = 0; bytes < OVERRIDE_BYTES; status = bytes < OVERRIDE_BYTES ? goOn() : PAUSED) {
        status = yield* driver.advance(iterator, status, goOn)
        if (status === NO_PROGRESS) {
          bytes += yield* this.#skipHistory(overrides)
          continue
        }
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
    const batch: ScanBatch = this.#drain(status)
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
