// Watchers, indexed by their ranges. A commit is parsed once, and costs only the watchers whose ranges it touches.
import { ByteReader } from '../../base/byte-reader.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import type { KeyRange } from '../../base/bytes.ts'
import { PackedRanges } from '../../base/ranges/packed-ranges.ts'
import { ALL_TEXT_KEYS, textRangeOf } from '../../base/ranges/range-set.ts'
import { overlapping, type RangeTree, withEntry, withoutEntry } from '../../base/ranges/range-tree.ts'
import {
  RANGE_DELETE,
  RECEIPT,
  rangeWrittenBy,
  readOperation,
  type StoredOperation,
  writeOperation,
} from '../../lsm/wal/write-batch.ts'
import type { CommitListener } from '../contract/store.ts'

interface Delivery {
  /** That of the listener's range that was touched first. */
  id: number
  out: ByteWriter
  last?: StoredOperation
}

export class Watchers {
  #ranges: RangeTree<CommitListener>
  /** By the id of each `add`'s first range. */
  readonly #listeners = new Map<number, CommitListener>()
  #nextId = 0
  #rangeCount = 0
  /** A search of the tree costs about as much as a write. These are much quicker, but any change makes them void. */
  #packed: PackedRanges | undefined
  /** They are packed again once there have been as many searches as ranges, so that packing adds a constant to each. */
  #searchCount = 0

  get isEmpty(): boolean {
    return this.#listeners.size === 0
  }

  /** Returns a function that stops it, and is safe to call twice. */
  add(ranges: readonly KeyRange[], listener: CommitListener): () => void {
    const firstId = this.#nextId++
    const entries = ranges
      .map((range) => ({ ...textRangeOf(range), id: this.#nextId++, value: listener }))
      .filter(({ start, end }) => start < end)
    this.#listeners.set(firstId, listener)
    for (const entry of entries) this.#ranges = withEntry(this.#ranges, entry)
    this.#noteChange(entries.length)
    return () => {
      if (!this.#listeners.delete(firstId)) return
      for (const { start, id } of entries) this.#ranges = withoutEntry(this.#ranges, start, id)
      this.#noteChange(-entries.length)
    }
  }

  /** `operations` are borrowed. Listeners are called in the order in which they were added. */
  deliver(operations: Uint8Array): void {
    const reader = new ByteReader(operations)
    if (!this.#seekWatched(reader)) return
    const deliveries = new Map<CommitListener, Delivery>()
    do {
      const operation = readOperation(reader)
      const { type, key, value } = operation
      if (type === RECEIPT) continue
      for (const { id, value: listener } of overlapping(this.#ranges, rangeWrittenBy(operation))) {
        const delivery = deliveries.get(listener) ?? { id, out: new ByteWriter(64) }
        if (delivery.last === operation) continue
        delivery.last = operation
        deliveries.set(listener, delivery)
        writeOperation(delivery.out, type, key, value)
      }
    } while (this.#seekWatched(reader))
    for (const [listener, { out }] of [...deliveries].sort(([, a], [, b]) => a.id - b.id)) listener(out.view())
  }

  /** Tells every listener that it may have missed commits. */
  reset(): void {
    for (const listener of new Set(this.#listeners.values())) listener(undefined)
  }

  #noteChange(addedCount: number): void {
    this.#rangeCount += addedCount
    this.#packed = undefined
    this.#searchCount = 0
  }

  /** Moves to the next operation that may be watched. False if there is none. */
  #seekWatched(reader: ByteReader): boolean {
    if (!this.#packed && ++this.#searchCount <= this.#rangeCount) return !reader.done
    this.#packed ??= new PackedRanges(overlapping(this.#ranges, ALL_TEXT_KEYS))
    for (; !reader.done; reader.skip(reader.varint())) {
      const start = reader.at
      const type = reader.byte()
      const keyStart = reader.skip(reader.varint())
      if (type !== RANGE_DELETE && !this.#packed.holds(reader.bytes, keyStart, reader.at)) continue
      reader.at = start
      return true
    }
    return false
  }
}
