// The keys that were written while a transaction was open, so that its commit need not read everything again.

import { MIB } from '../../base/limits.ts'
import type { TextRange } from '../../base/ranges/range-tree.ts'
import { partitionPoint } from '../../base/sums.ts'
import { rangesWrittenBy } from '../../lsm/wal/write-batch.ts'
import type { EngineEvents } from './events.ts'
import type { LsmState } from './lsm-state.ts'

/** At this size, the older half is forgotten. */
const MAX_BYTES = 16 * MIB
const ENTRY_OVERHEAD_BYTES = 120

/** `sequence` is the last of its commit. */
type Written = TextRange & { sequence: number }

const costOf = ({ start, end }: TextRange): number => start.length + end.length + ENTRY_OVERHEAD_BYTES

export class RecentWrites {
  readonly #lsm: LsmState
  readonly #events: EngineEvents
  /** Oldest first. It has every write after `#completeAfter`. */
  #written: Written[] = []
  #completeAfter = 0
  #bytes = 0
  #transactionCount = 0
  #stopListening = (): void => {}

  constructor(lsm: LsmState, events: EngineEvents) {
    this.#lsm = lsm
    this.#events = events
  }

  /** Writes are recorded until each `retain` has had its `release`. */
  retain(): void {
    if (this.#transactionCount++ > 0) return
    this.#completeAfter = this.#lsm.lastSequence
    this.#stopListening = this.#events.on('commit', (operations) => this.#record(operations))
  }

  release(): void {
    if (--this.#transactionCount > 0) return
    this.#stopListening()
    this.#written = []
    this.#bytes = 0
  }

  /** What was written after `sequence`. Undefined if that is more than `maxCount` ranges, or is partly forgotten. */
  after(sequence: number, maxCount: number): TextRange[] | undefined {
    const from = partitionPoint(this.#written, (written) => written.sequence <= sequence)
    const isKnown = this.#transactionCount > 0 && sequence >= this.#completeAfter
    return isKnown && this.#written.length - from <= maxCount ? this.#written.slice(from) : undefined
  }

  #record(operations: Uint8Array): void {
    const sequence = this.#lsm.lastSequence
    for (const { start, end } of rangesWrittenBy(operations)) {
      this.#written.push({ start, end, sequence })
      this.#bytes += costOf({ start, end })
      if (this.#bytes > MAX_BYTES) this.#forgetOlderHalf()
      // Nobody can use the rest of a commit that is partly forgotten.
      if (this.#completeAfter === sequence) return
    }
  }

  #forgetOlderHalf(): void {
    for (const written of this.#written.splice(0, Math.ceil(this.#written.length / 2))) {
      this.#bytes -= costOf(written)
      this.#completeAfter = written.sequence
    }
  }
}
