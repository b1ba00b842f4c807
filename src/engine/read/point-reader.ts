// Reads of one key. A cached value takes one kernel call; anything else goes on as a reading.

import type { Reading } from '../../base/async/read-coroutine.ts'
import { keyAfter, type MaybePromise, NO_BYTES } from '../../base/bytes.ts'
import { readContent } from '../../base/entry.ts'
import { DbIterator, KEYS_ONLY, ONE_KEY, STORED } from '../../kernel/db-iterator.ts'
import { KernelReadState } from '../../kernel/read-state.ts'
import {
  ABSENT,
  DONE,
  EXPIRED,
  FOLD,
  FOUND,
  FOUND_ADDRESS,
  NEED_BLOCKS,
  SPANS_BLOCKS,
  STORED_ENTRY,
} from '../../kernel/status.ts'
import type { StoredValue, StoredVersion, StoreSnapshot } from '../contract/store.ts'
import type { ReadView, Tree } from '../state/lsm-state.ts'
import type { FileReader } from './file-reader.ts'
import type { Resolver } from './iterator-driver.ts'

/** A read that has folded this many operands leaves its result in the memtable. */
const OPERANDS_WORTH_REMEMBERING = 8

/** Stands for the expiry of a key whose newest entry has expired. */
export const HAS_EXPIRED = -1

interface Point {
  view: ReadView
  key: Uint8Array
  sequence: number
  nowMs: number
}

export class PointReader {
  readCount = 0
  readonly #tree: Tree
  readonly #files: FileReader
  readonly #resolver: Resolver
  readonly #now: () => number

  constructor(tree: Tree, files: FileReader, resolver: Resolver, now: () => number) {
    this.#tree = tree
    this.#files = files
    this.#resolver = resolver
    this.#now = now
  }

  /** Bytes that come without a promise are borrowed. */
  get(key: Uint8Array, snapshot?: StoreSnapshot, atMs?: number): MaybePromise<StoredValue | undefined> {
    const { view } = this.#tree
    const sequence = this.#tree.sequenceOf(snapshot)
    const nowMs = view.hasExpiry ? (atMs ?? this.#now()) : 0
    this.readCount++
    let status = view.inputs.lookup(key, sequence, nowMs)
    // What `#finishLookup` does. Without its nested generators, a read from a file is a tenth faster.
    while (status <= NEED_BLOCKS && this.#files.isSynchronous) {
      const { stop } = view.inputs
      this.#files.run(this.#resolver.tables.serveLookup(stop, status, this.#files.pageBytes))
      status = view.inputs.lookup(key, sequence, nowMs, stop.resumeAt)
    }
    if (status === FOUND) return view.inputs.found
    if (status === ABSENT || status === EXPIRED) return undefined
    return this.#files.run(this.#value({ view, key: key.slice(), sequence, nowMs }, status))
  }

  /** Undefined where the key is absent, or HAS_EXPIRED. With `cachedOnly`, also where storage would be needed. */
  expiryOf(
    key: Uint8Array,
    snapshot?: StoreSnapshot,
    atMs?: number,
    cachedOnly = false,
  ): MaybePromise<number | undefined> {
    const { view } = this.#tree
    const sequence = this.#tree.sequenceOf(snapshot)
    const nowMs = view.hasExpiry ? (atMs ?? this.#now()) : 0
    this.readCount++
    const status = view.inputs.lookup(key, sequence, nowMs)
    if (status >= FOUND && status !== SPANS_BLOCKS) return expiryFrom(view, status)
    return cachedOnly ? undefined : this.#files.run(this.#expiry({ view, key: key.slice(), sequence, nowMs }, status))
  }

  unflushedVersions(key: Uint8Array): StoredVersion[] {
    const memtables = this.#tree.memtables.map((memtable) => memtable.region)
    const inputs = new KernelReadState(this.#tree.view.inputs.kernel, { memtables })
    const iterator = new DbIterator(inputs, STORED, 0, 0)
    const versions: StoredVersion[] = []
    iterator.seek(key, keyAfter(key))
    while (iterator.run() === STORED_ENTRY) {
      const { kind, value = NO_BYTES, sequence } = iterator.takeRequest()
      versions.push({ ...readContent(kind, value), sequence })
    }
    iterator.free()
    inputs.free()
    return versions
  }

  /** Fetches what the lookup lacks until it has an answer. */
  *#finishLookup({ view, key, sequence, nowMs }: Point, firstStatus: number): Reading<number> {
    let status = firstStatus
    while (status <= NEED_BLOCKS) {
      const { stop } = view.inputs
      yield* this.#resolver.tables.serveLookup(stop, status, this.#files.pageBytes)
      status = view.inputs.lookup(key, sequence, nowMs, stop.resumeAt)
    }
    return status
  }

  *#value(point: Point, firstStatus: number): Reading<StoredValue | undefined> {
    const view = point.view.retain()
    try {
      const status = yield* this.#finishLookup(point, firstStatus)
      if (status === ABSENT || status === EXPIRED) return undefined
      if (status !== FOUND && status !== FOUND_ADDRESS) return yield* this.#mergedValue(point)
      const { found } = view.inputs
      const value = status === FOUND ? found : yield* this.#resolver.readValue(view, point.key, found)
      return this.#files.isSynchronous ? value : value.slice()
    } finally {
      view.release()
    }
  }

  *#expiry(point: Point, firstStatus: number): Reading<number | undefined> {
    const view = point.view.retain()
    let iterator: DbIterator | undefined
    try {
      const status = yield* this.#finishLookup(point, firstStatus)
      if (status !== SPANS_BLOCKS) return expiryFrom(view, status)
      iterator = iteratorOf(point, KEYS_ONLY)
      while ((yield* this.#resolver.advance(iterator, iterator.run())) !== DONE);
      return iterator.drain(true).count > 0 ? iterator.survey().earliestExpiryMs : undefined
    } finally {
      iterator?.free()
      view.release()
    }
  }

  *#mergedValue(point: Point): Reading<StoredValue | undefined> {
    const iterator = iteratorOf(point, 0)
    try {
      let status: number
      do status = yield* this.#resolver.advance(iterator, iterator.run())
      while (status !== DONE && status !== FOLD)
      if (status === DONE) {
        const { count, values } = iterator.drain(true)
        return count > 0 ? values : undefined
      }
      const stack = iterator.takeRequest()
      const value = yield* this.#resolver.fold(point.view, stack)
      const { sequences, expiresAtMs } = stack
      if (value instanceof Uint8Array && (sequences.length >= OPERANDS_WORTH_REMEMBERING || iterator.wasRestacked)) {
        this.#tree.active?.remember(point.key, sequences[sequences.length - 1], { type: 'put', value, expiresAtMs })
      }
      return value
    } finally {
      iterator.free()
    }
  }
}

function iteratorOf({ view, key, sequence, nowMs }: Point, flags: number): DbIterator {
  const iterator = new DbIterator(view.inputs, ONE_KEY | flags, sequence, nowMs, 0, 64 * 1024)
  iterator.seek(key, keyAfter(key))
  return iterator
}

function expiryFrom(view: ReadView, status: number): number | undefined {
  if (status === ABSENT) return undefined
  return status === EXPIRED ? HAS_EXPIRED : view.inputs.foundExpiry
}
