// The writes that have been accepted into a shared commit, which is not logged yet. Only the later members of that
// commit see them, and those fail with it.
import { mapKeyOf } from '../../base/bytes.ts'
import { NEVER, type ParsedEntry, parseEntry } from '../../base/entry.ts'
import { findOverlap, type RangeSet, withRange } from '../../base/ranges/range-set.ts'
import { rangeAt } from '../../base/ranges/range-tree.ts'
import { LogRecord } from '../../lsm/wal/log-record.ts'
import { RANGE_DELETE, RECEIPT, rangeWrittenBy, readOperations } from '../../lsm/wal/write-batch.ts'
import type { StoredValue } from '../contract/store.ts'
import { HAS_EXPIRED, type PointReader } from '../read/point-reader.ts'

/** `expiresAtMs` is NEVER for an absent key. */
export type CurrentValue = [value: StoredValue | undefined, expiresAtMs: number]

const ABSENT: CurrentValue = [undefined, NEVER]

export class PendingWrites {
  /** Commits the pending writes now, so that the store shows them. The members that follow share another commit. */
  readonly commit: () => Promise<void>
  /** The record is indexed only when a later member looks, so a large batch that commits alone pays nothing. */
  #indexedBytes = 0
  #record: LogRecord | undefined
  #written: RangeSet
  /** Each key's newest write since the last range tombstone. */
  readonly #newest = new Map<string, ParsedEntry>()

  constructor(commit: () => Promise<void>) {
    this.commit = commit
  }

  get record(): LogRecord {
    this.#record ??= new LogRecord()
    return this.#record
  }

  /** The keys that the pending writes touch. */
  get written(): RangeSet {
    for (const operation of readOperations(this.record.operations.subarray(this.#indexedBytes))) {
      if (operation.type === RECEIPT) continue
      const range = rangeWrittenBy(operation)
      this.#written = withRange(this.#written, range)
      if (operation.type === RANGE_DELETE) this.#newest.clear()
      else this.#newest.set(range.start, parseEntry(operation.type, operation.value))
    }
    this.#indexedBytes = this.record.operationBytes
    return this.#written
  }

  /**
   * A key as it will be once the pending writes have committed. The bytes are not borrowed, but must not be changed.
   */
  async read(key: Uint8Array, reader: PointReader, nowMs: number): Promise<CurrentValue> {
    const name = this.record.count > 0 && mapKeyOf(key)
    if (name && findOverlap(this.written, rangeAt(name))) {
      const entry = this.#newest.get(name)
      if (entry?.type === 'put') return entry.expiresAtMs > nowMs ? [entry.value, entry.expiresAtMs] : ABSENT
      if (entry?.type === 'delete') return ABSENT
      // Only the store knows what an operand or a range tombstone leaves.
      await this.commit()
    }
    const expiresAtMs = await reader.expiryOf(key, undefined, nowMs)
    if (expiresAtMs === undefined || expiresAtMs === HAS_EXPIRED) return ABSENT
    const value = reader.get(key, undefined, nowMs)
    return [value instanceof Uint8Array ? value.slice() : await value, expiresAtMs]
  }

  /** Gives the record away, and starts an empty one. */
  take(): LogRecord {
    const { record } = this
    this.#record = undefined
    this.#indexedBytes = 0
    this.#written = undefined
    this.#newest.clear()
    return record
  }
}
