// Reads of one key. A cached value takes one kernel call; anything else goes on as a read coroutine.

import type { ReadCoroutine } from '../../base/async/read-coroutine.ts'
import { keyAfter, type MaybePromise, NO_BYTES } from '../../base/bytes.ts'
import { parseEntry } from '../../base/entry.ts'
import {
  ABSENT,
  DONE,
  EXPIRED,
  FOUND,
  FOUND_ADDRESS,
  FOUND_OPERAND,
  FULL_MERGE,
  KEYS_ONLY,
  ONE_KEY,
  SPANS_BLOCKS,
  STORED,
  STORED_ENTRY,
} from '../../kernel/constants.ts'
import { DbIterator, LATEST } from '../../kernel/db-iterator.ts'
import { KernelReadState } from '../../kernel/read-state.ts'
import { isAnswer, needsTableCache } from '../../kernel/status.ts'
import type { StoredValue, StoredVersion, StoreSnapshot } from '../contract/store.ts'
import { type FrozenState, frozenStateOf, type LsmState, noteExpiry, type ReadState } from '../state/lsm-state.ts'
import type { FileReader } from './file-reader.ts'
import type { IteratorDriver } from './iterator-driver.ts'
import { MergedValues } from './merged-values.ts'

/** A read that has merged this many operands keeps its result for the next. */
const OPERANDS_WORTH_REMEMBERING = 8

/** Stands for the expiry of a key whose newest entry has expired. */
export const HAS_EXPIRED = -1

interface Point {
  readState: ReadState
  key: Uint8Array
  sequence: number
  nowMs: number
  frozen?: FrozenState
}

export class PointReader {
  readCount = 0
  readonly #lsm: LsmState
  readonly #files: FileReader
  readonly #driver: IteratorDriver
  readonly #now: () => number
  readonly #mergedValues: MergedValues

  constructor(lsm: LsmState, files: FileReader, driver: IteratorDriver, now: () => number, cacheBytes: number) {
    this.#mergedValues = new MergedValues(cacheBytes)
    this.#lsm = lsm
    this.#files = files
    this.#driver = driver
    this.#now = now
  }

  /** Bytes that come without a promise are borrowed. */
  get(key: Uint8Array, snapshot?: StoreSnapshot, atMs?: number): MaybePromise<StoredValue | undefined> {
    const frozen = frozenStateOf(snapshot)
    const { readState } = frozen ?? this.#lsm
    const sequence = this.#lsm.sequenceOf(snapshot)
    const nowMs = readState.hasExpiry ? (atMs ?? frozen?.nowMs ?? this.#now()) : 0
    this.readCount++
    let status = readState.inKernel.lookup(key, sequence, nowMs)
    // What `#finishLookup` does. Without its nested generators, a read from a file is a tenth faster.
    while (needsTableCache(status) && this.#files.isSynchronous) {
      const { stop } = readState.inKernel
      this.#files.run(this.#driver.tables.serveLookup(stop, status, this.#files.pageBytes))
      status = readState.inKernel.lookup(key, sequence, nowMs, stop.resumeAt)
    }
    if (frozen) noteLookup(frozen, status)
    if (status === FOUND) return readState.inKernel.found
    if (status === ABSENT || status === EXPIRED) return undefined
    return this.#files.run(this.value({ readState, key: key.slice(), sequence, nowMs, frozen }, status))
  }

  /** Undefined where the key is absent, or HAS_EXPIRED. With `cachedOnly`, also where storage would be needed. */
  expiryOf(
    key: Uint8Array,
    snapshot?: StoreSnapshot,
    atMs?: number,
    cachedOnly = false,
  ): MaybePromise<number | undefined> {
    const frozen = frozenStateOf(snapshot)
    const { readState } = frozen ?? this.#lsm
    const sequence = this.#lsm.sequenceOf(snapshot)
    const nowMs = readState.hasExpiry ? (atMs ?? frozen?.nowMs ?? this.#now()) : 0
    this.readCount++
    const status = readState.inKernel.lookup(key, sequence, nowMs)
    if (frozen) noteLookup(frozen, status)
    if (isAnswer(status)) return expiryFrom(readState, status)
    return cachedOnly
      ? undefined
      : this.#files.run(this.#expiry({ readState, key: key.slice(), sequence, nowMs, frozen }, status))
  }

  unflushedVersions(key: Uint8Array): StoredVersion[] {
    const memtables = this.#lsm.memtables.map((memtable) => memtable.region)
    const inputs = new KernelReadState(this.#lsm.readState.inKernel.kernel, { memtables })
    const iterator = new DbIterator(inputs, STORED, LATEST, 0)
    const versions: StoredVersion[] = []
    iterator.seek(key, keyAfter(key))
    while (iterator.run() === STORED_ENTRY) {
      const { kind, value = NO_BYTES, sequence } = iterator.takeRequest()
      versions.push({ ...parseEntry(kind, value), sequence })
    }
    iterator.free()
    inputs.free()
    return versions
  }

  /** Fetches what the lookup lacks until it has an answer. */
  *#finishLookup({ readState, key, sequence, nowMs, frozen }: Point, firstStatus?: number): ReadCoroutine<number> {
    let status = firstStatus ?? readState.inKernel.lookup(key, sequence, nowMs)
    while (needsTableCache(status)) {
      const { stop } = readState.inKernel
      yield* this.#driver.tables.serveLookup(stop, status, this.#files.pageBytes)
      status = readState.inKernel.lookup(key, sequence, nowMs, stop.resumeAt)
    }
    if (frozen) noteLookup(frozen, status)
    return status
  }

  *isPresent(point: Point): ReadCoroutine<boolean> {
    return ((yield* this.#expiry(point)) ?? HAS_EXPIRED) !== HAS_EXPIRED
  }

  /** `firstStatus` is that of a lookup that has just been made. */
  *value(point: Point, firstStatus?: number): ReadCoroutine<StoredValue | undefined> {
    const readState = point.readState.retain()
    try {
      const status = yield* this.#finishLookup(point, firstStatus)
      if (status === ABSENT || status === EXPIRED) return undefined
      const known = status === FOUND_OPERAND && this.#mergedValues.get(point.key, readState.inKernel.foundSequence)
      if (status !== FOUND && status !== FOUND_ADDRESS) return known || (yield* this.#mergedValue(point))
      const { found } = readState.inKernel
      const value = status === FOUND ? found : yield* this.#driver.readValue(readState, point.key, found)
      return this.#files.isSynchronous ? value : value.slice()
    } finally {
      readState.release()
    }
  }

  *#expiry(point: Point, firstStatus?: number): ReadCoroutine<number | undefined> {
    const readState = point.readState.retain()
    let iterator: DbIterator | undefined
    try {
      const status = yield* this.#finishLookup(point, firstStatus)
      if (status !== SPANS_BLOCKS) return expiryFrom(readState, status)
      iterator = iteratorOf(point, KEYS_ONLY)
      while ((yield* this.#driver.advance(iterator, iterator.run())) !== DONE);
      return iterator.drain(true).count > 0 ? iterator.takeStats().earliestExpiryMs : undefined
    } finally {
      iterator?.free()
      readState.release()
    }
  }

  *#mergedValue(point: Point): ReadCoroutine<StoredValue | undefined> {
    const iterator = iteratorOf(point, 0)
    try {
      let status: number
      do status = yield* this.#driver.advance(iterator, iterator.run())
      while (status !== DONE && status !== FULL_MERGE)
      if (status === DONE) {
        const { count, values } = iterator.drain(true)
        return count > 0 ? values : undefined
      }
      const stack = iterator.takeRequest()
      const value = yield* this.#driver.fullMerge(point.readState, stack)
      const { sequences, expiresAtMs } = stack
      if (value instanceof Uint8Array && (sequences.length >= OPERANDS_WORTH_REMEMBERING || iterator.wasRestacked)) {
        const newest = sequences[sequences.length - 1]
        const isReplaced = this.#lsm.active?.remember(point.key, newest, value, expiresAtMs)
        if (!isReplaced) this.#mergedValues.add(point.key, newest, value)
      }
      return value
    } finally {
      iterator.free()
    }
  }
}

function iteratorOf({ readState, key, sequence, nowMs }: Point, flags: number): DbIterator {
  const iterator = new DbIterator(readState.inKernel, ONE_KEY | flags, sequence, nowMs, 0, 64 * 1024)
  iterator.seek(key, keyAfter(key))
  return iterator
}

function noteLookup(frozen: FrozenState, status: number): void {
  if (status === FOUND || status === FOUND_ADDRESS || status === FOUND_OPERAND) {
    noteExpiry(frozen, frozen.readState.inKernel.foundExpiry)
  }
  // The lookup has not reached the entry, so the conflict check will have to.
  if (status === SPANS_BLOCKS) noteExpiry(frozen, 0)
}

function expiryFrom(readState: ReadState, status: number): number | undefined {
  if (status === ABSENT) return undefined
  return status === EXPIRED ? HAS_EXPIRED : readState.inKernel.foundExpiry
}
