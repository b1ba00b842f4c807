// Ranges of keys in which scans have found nothing alive, so that later scans can seek past them. The head of a queue
// is the usual one: each read would otherwise step over the tombstone of every item that was ever taken.
//
// A span holds for a reader that is no older, in sequence and in time, than the scan that found it. Each later put or
// merge cuts its key out. That costs writes some time, so the spans are forgotten once they
// have cost more than they save.
import { compareBytes, type KeyRange, keyAfter } from '../../base/bytes.ts'
import { partitionPoint } from '../../base/sums.ts'
import { addsData, type Batch, readOperations } from '../../lsm/wal/write-batch.ts'

const MAX_SPANS = 16_384
/** A scan that lags the writes by no more than this can still use the spans, and add to them. */
const RECENT_WRITES = 1024
/** About how many dead entries a scan has passed between two calls of `add`. */
const ENTRIES_PER_ADD = 64

/** What a reader sees: the writes up to `sequence`, without what has expired by `nowMs`. */
export interface ReadPoint {
  sequence: number
  nowMs: number
}

type DeadSpan = KeyRange & ReadPoint

export class DeadSpans {
  /** In key order, and disjoint. */
  #spans: DeadSpan[] = []
  #lastSequence: number
  /** The keys of all puts and merges after `#recentAfter`, oldest first. */
  #recent: { key: Uint8Array; sequence: number }[] = []
  #recentAfter: number
  /** What it would cost to find the spans again, in entries. */
  #deadCount = 0
  #writesSinceUse = 0

  constructor(lastSequence: number) {
    this.#lastSequence = this.#recentAfter = lastSequence
  }

  noteWrite(batch: Batch): void {
    this.#lastSequence += batch.count
    this.#writesSinceUse += batch.count
    if (this.#writesSinceUse > this.#deadCount) {
      if (this.#deadCount > 0) this.#forget()
      this.#recentAfter = this.#lastSequence
      return
    }
    for (const { type, key } of readOperations(batch.operations)) {
      if (!addsData(type)) continue
      const copy = key.slice()
      this.#cutKey(copy)
      this.#recent.push({ key: copy, sequence: this.#lastSequence })
    }
    if (this.#recent.length < 2 * RECENT_WRITES) return
    this.#recentAfter = this.#recent[this.#recent.length - RECENT_WRITES].sequence
    this.#recent = this.#recent.slice(-RECENT_WRITES)
  }

  /** Records that a scan found nothing in the range. One that lags too far behind the writes is not believed. */
  add({ start, end }: KeyRange, { sequence, nowMs }: ReadPoint): void {
    if (this.#spans.length >= MAX_SPANS) this.#forget()
    this.#deadCount += ENTRIES_PER_ADD
    this.#writesSinceUse = 0
    if (sequence < this.#recentAfter) return
    const index = this.#cut(start, end)
    this.#spans.splice(index, 0, { start, end, sequence, nowMs })
    this.#join(index)
    this.#join(index - 1)
    const seenCount = partitionPoint(this.#recent, (write) => write.sequence <= sequence)
    for (const { key } of this.#recent.slice(seenCount)) this.#cutKey(key)
  }

  /** How far a reader can skip from a point between keys. It gives `from` itself where no span starts or lies there. */
  skip(from: Uint8Array, reverse: boolean, reader: ReadPoint): Uint8Array {
    for (let reached = from; ; ) {
      const index = reverse ? this.#countStartingBefore(reached) - 1 : this.#countEndingBy(reached)
      const span = this.#spans[index]
      if (!span || span.sequence > reader.sequence || span.nowMs > reader.nowMs) return reached
      if (compareBytes(span.start, reached) > 0 || compareBytes(span.end, reached) < 0) return reached
      this.#writesSinceUse = 0
      this.#join(reverse ? index - 1 : index)
      reached = reverse ? span.start : span.end
    }
  }

  #forget(): void {
    this.#spans = []
    this.#deadCount = 0
    this.#recent = []
    this.#recentAfter = this.#lastSequence
  }

  #countStartingBefore(key: Uint8Array): number {
    return partitionPoint(this.#spans, (span) => compareBytes(span.start, key) < 0)
  }

  #countEndingBy(key: Uint8Array): number {
    return partitionPoint(this.#spans, (span) => compareBytes(span.end, key) <= 0)
  }

  #cutKey(key: Uint8Array): void {
    const span = this.#spans[this.#countEndingBy(key)]
    if (span && compareBytes(span.start, key) <= 0) this.#cut(key, keyAfter(key))
    if (this.#spans.length > MAX_SPANS) this.#forget()
  }

  /** Takes a range out of the spans, and returns the index of the gap. */
  #cut(start: Uint8Array, end: Uint8Array): number {
    const from = this.#countEndingBy(start)
    const to = this.#countStartingBefore(end)
    if (from >= to) return from
    const [first, last] = [this.#spans[from], this.#spans[to - 1]]
    const before = compareBytes(first.start, start) < 0 ? [{ ...first, end: start }] : []
    const after = compareBytes(end, last.end) < 0 ? [{ ...last, start: end }] : []
    this.#spans.splice(from, to - from, ...before, ...after)
    return from + before.length
  }

  /**
   * Joins a span to the next if they touch. The result holds only from the later of their sequences. So while that is
   * recent they stay apart, and a reader that lags a little can still use the older span.
   */
  #join(index: number): void {
    const [low, high] = [this.#spans[index], this.#spans[index + 1]]
    if (!low || !high || compareBytes(low.end, high.start) !== 0) return
    const sequence = Math.max(low.sequence, high.sequence)
    if (low.sequence !== high.sequence && sequence > this.#lastSequence - RECENT_WRITES) return
    this.#spans.splice(index, 2, { start: low.start, end: high.end, sequence, nowMs: Math.max(low.nowMs, high.nowMs) })
  }
}
