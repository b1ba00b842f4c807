// A transaction's own writes, laid over what is stored. An overlay never changes: a write makes a new one, which shares
// most of the old. So a cursor keeps the state in which it was made, at no cost.
import { concatBytes, mapKeyOf, NO_BYTES } from '../../base/bytes.ts'
import { type ParsedEntry, parseEntry } from '../../base/entry.ts'
import { findOverlap, type RangeSet, withRange } from '../../base/ranges/range-set.ts'
import {
  firstFrom,
  type RangeTree,
  rangeAt,
  type TextRange,
  withEntry,
  withoutStartsIn,
} from '../../base/ranges/range-tree.ts'
import type { StoredValue } from '../../engine/contract/store.ts'
import { isInstruction, RANGE_DELETE, rangeWrittenBy, readOperations } from '../../lsm/wal/write-batch.ts'
import type { KeyMerger, MergerLookup } from '../../merge-operator/merger-lookup.ts'
import type { Operands } from '../../merge-operator/operand-merger.ts'

/** What a read wants of a key. The other fields of its State are placeholders. */
export type Wanted = 'value' | 'expiry' | 'presence'

/** A live key. */
export interface State {
  value: StoredValue
  expiresAtMs: number
}

export interface OwnWrite extends ParsedEntry {
  key: Uint8Array
  /** The write that an operand applies to. */
  older: OwnWrite | undefined
  /** What reads found after this write, so that the next applies only the operands that have come since. */
  found: Partial<Record<Wanted, State>> | undefined
}

/** The part of a key's own writes that a read has to apply. */
export interface History {
  wanted: Wanted
  nowMs: number
  /** Oldest first. Only the first can be anything but a merge. */
  writes: OwnWrite[]
  /** They apply to what was `found` at this write, if there is one. */
  base: OwnWrite | undefined
  /** They apply to the stored value: nothing has replaced, deleted or cleared it. */
  needsStored: boolean
}

export class Overlay {
  /** Each key's newest write. */
  readonly writes: RangeTree<OwnWrite>
  /** Where stored keys are hidden. Any of `writes` in here is newer than the clear. */
  readonly cleared: RangeSet

  constructor(writes?: RangeTree<OwnWrite>, cleared?: RangeSet) {
    this.writes = writes
    this.cleared = cleared
  }

  /** Keeps views of `operations`. */
  withOperations(operations: Uint8Array): Overlay {
    let overlay: Overlay = this
    for (const operation of readOperations(operations)) {
      if (isInstruction(operation.type)) continue
      if (operation.type === RANGE_DELETE) overlay = overlay.withCleared(rangeWrittenBy(operation))
      else overlay = overlay.#withWrite(operation.key, parseEntry(operation.type, operation.value))
    }
    return overlay
  }

  withCleared(range: TextRange): Overlay {
    return new Overlay(withoutStartsIn(this.writes, range), withRange(this.cleared, range))
  }

  historyOf(name: string, wanted: Wanted, now: () => number): History {
    const writes: OwnWrite[] = []
    let write = this.#newest(name)
    const nowMs = write ? now() : 0
    // A result that has expired is of no use, since an operand under it may have started the key afresh.
    for (; write && (write.found?.[wanted]?.expiresAtMs ?? nowMs) <= nowMs; write = write.older) writes.push(write)
    writes.reverse()
    const isReplaced = !!write || (writes.length > 0 && writes[0].type !== 'merge')
    const needsStored = !isReplaced && !(this.cleared && findOverlap(this.cleared, rangeAt(name)))
    return { wanted, nowMs, writes, base: write, needsStored }
  }

  #newest(name: string): OwnWrite | undefined {
    const entry = firstFrom(this.writes, name)
    return entry?.start === name ? entry.value : undefined
  }

  #withWrite(key: Uint8Array, { type, value, expiresAtMs }: ParsedEntry): Overlay {
    const start = mapKeyOf(key)
    const write = {
      type,
      value,
      expiresAtMs,
      key,
      older: type === 'merge' ? this.#newest(start) : undefined,
      found: undefined,
    }
    // This tree is searched only by start, so its entries need no end.
    return new Overlay(withEntry<OwnWrite>(this.writes, { start, end: '', id: 0, value: write }), this.cleared)
  }
}

/** Applies a key's history by the rules that the commit will follow. Throws MERGE_FAILED where the operator fails. */
export function applyHistory(history: History, stored: State | undefined, mergerFor: MergerLookup): State | undefined {
  const { wanted, nowMs, writes, base } = history
  const before = base ? base.found?.[wanted] : stored
  if (writes.length === 0) return before
  let value = before?.value
  let operands: Uint8Array[] = []
  // An absent key is one that has always been expired.
  let expiresAtMs = before?.expiresAtMs ?? -Infinity
  for (const write of writes) {
    if (write.type !== 'merge' || expiresAtMs <= nowMs) {
      value = write.type === 'put' ? write.value : undefined
      operands = []
      expiresAtMs = write.type === 'delete' ? -Infinity : write.expiresAtMs
    }
    if (write.type === 'merge') operands.push(write.value)
  }
  if (expiresAtMs <= nowMs) return undefined
  if (value && operands.length === 0) return { value, expiresAtMs }

  const newest = writes[writes.length - 1]
  // A keyspace without a merger has refused the operands.
  const merged = wanted === 'value' ? merge(mergerFor(newest.key) as KeyMerger, value, operands) : NO_BYTES
  const state = { value: merged, expiresAtMs }
  newest.found = { ...newest.found, [wanted]: state }
  // One result for a key is enough: a list that is read after each append would otherwise be kept at every length.
  if (base?.found) base.found[wanted] = undefined
  return state
}

function merge({ merger, key }: KeyMerger, under: StoredValue | undefined, operands: Uint8Array[]): Uint8Array {
  // Stored bytes may be borrowed, and the operator is users' code, which may read again.
  const base = under && 'operands' in under ? merger.full(key, under.base, under.operands) : under?.slice()
  return merger.full(key, base, joinOperands(operands))
}

function joinOperands(operands: Uint8Array[]): Operands {
  const bounds = new Uint32Array(2 * operands.length)
  let at = 0
  operands.forEach(({ length }, i) => {
    bounds[2 * i] = at
    at += length
    bounds[2 * i + 1] = at
  })
  return { bytes: concatBytes(operands), bounds }
}
