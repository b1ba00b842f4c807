// Gets a scan past dead history. The kernel reports each stretch of entries in which it found nothing, and then:
//
// - Keys that are deleted, expired or too new for the reader are recorded as a dead span, or skipped if in one.
// - A key with very many versions is read as a get reads it, which can search them and remembers merged operands.
import type { ReadCoroutine } from '../../base/async/read-coroutine.ts'
import { compareBytes, keyAfter, NO_BYTES } from '../../base/bytes.ts'
import { type PortableError, toPortable } from '../../base/errors.ts'
import type { ScanPosition } from '../../kernel/db-iterator.ts'
import type { ScanRequest, StoredValue } from '../contract/store.ts'
import type { DeadSpans, ReadPoint } from '../state/dead-spans.ts'
import type { FrozenState, ReadState } from '../state/lsm-state.ts'
import type { PointReader } from './point-reader.ts'

export interface Skip {
  /** The current key's value, where it is still to be added to the batch. */
  value?: StoredValue | PortableError
  /** The point between keys from which to go on, where that is not where the scan stands. */
  resumeAt?: Uint8Array
}

export class HistorySkipper {
  readonly #reader: PointReader
  readonly #deadSpans: readonly DeadSpans[]
  readonly #request: Pick<ScanRequest, 'reverse' | 'keysOnly'>
  readonly #point: ReadPoint & { readState: ReadState; frozen?: FrozenState }
  /** At the last report: the key, the point up to which all was dealt with, and how many entries had been found. */
  #last: { key: Uint8Array; reached: Uint8Array; foundCount: number } | undefined

  constructor(
    reader: PointReader,
    deadSpans: readonly DeadSpans[],
    request: Pick<ScanRequest, 'reverse' | 'keysOnly'>,
    point: ReadPoint & { readState: ReadState; frozen?: FrozenState },
  ) {
    this.#reader = reader
    this.#deadSpans = deadSpans
    this.#request = request
    this.#point = point
  }

  /** `foundBefore` counts the entries of the scan's earlier batches. */
  *skip({ key, isSettled, batchCount }: ScanPosition, foundBefore: number): ReadCoroutine<Skip> {
    const { reverse } = this.#request
    const last = this.#last
    const hasManyVersions = !!last && compareBytes(last.key, key) === 0
    const value = hasManyVersions && !isSettled ? yield* this.#read(key) : undefined
    const foundCount = foundBefore + batchCount + (value ? 1 : 0)
    // Forwards, the point past a key is the one above it. In reverse it is the one below.
    const isPastKey = isSettled || hasManyVersions
    const here = isPastKey === reverse ? key : keyAfter(key)

    if (last?.foundCount === foundCount) {
      const [start, end] = reverse ? [here, last.reached] : [last.reached, here]
      if (compareBytes(start, end) < 0) for (const spans of this.#deadSpans) spans.add({ start, end }, this.#point)
    }
    const reached = this.#deadSpans.reduce((from, spans) => spans.skip(from, reverse, this.#point), here)
    this.#last = { key, reached, foundCount }
    return { value, resumeAt: hasManyVersions || reached !== here ? reached : undefined }
  }

  *#read(key: Uint8Array): ReadCoroutine<Skip['value']> {
    const point = { ...this.#point, key }
    if (this.#request.keysOnly) return (yield* this.#reader.isPresent(point)) ? NO_BYTES : undefined
    try {
      const value = yield* this.#reader.value(point)
      return value instanceof Uint8Array ? value.slice() : value
    } catch (error) {
      return toPortable(error, 'A scan')
    }
  }
}
