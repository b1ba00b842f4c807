// A tree of abstract tables that hold real entries. It carries out plans as jobs would, trusting what they say, so a
// wrong plan shows as a broken invariant or a wrong read.
import assert from 'node:assert/strict'
import { compareBytes, keyAfter } from '../../../src/base/bytes.ts'
import {
  inUseRangesFor,
  levelZeroPressure,
  pickCompaction,
  pickManual,
} from '../../../src/lsm/compaction/picker/index.ts'
import { mayHide } from '../../../src/lsm/manifest/range-tombstones.ts'
import { LEVEL_COUNT } from '../../../src/lsm/manifest/version.ts'
import { checkRunning, checkTree } from '../../support/tree/invariants.js'

export const ENTRY_BYTES = 100
const DELETE_BYTES = 20
const EXPIRY_STEPS = 4

const keys = []
export const keyOf = (id) => (keys[id] ??= new TextEncoder().encode(String(id).padStart(6, '0')))
export const holds = (range, key) => compareBytes(range.start, key) <= 0 && compareBytes(key, range.end) < 0
export const total = (items, measure) => items.reduce((sum, item) => sum + measure(item), 0)

const storedBytes = (entry) => (entry.isDelete ? DELETE_BYTES : ENTRY_BYTES)
const logicalBytes = (entry) => storedBytes(entry) + (entry.valueLogBytes ?? 0)
const inputsOf = (plan) => plan.inputs.flatMap((input) => input.tables)

export class SimulatedTree {
  version = { levels: Array.from({ length: LEVEL_COUNT }, () => []), clears: [], valueFiles: [] }
  jobs = []
  snapshots = []
  nowMs = 0
  sequence = 0
  lastNumber = 0
  flushedBytes = 0
  compactedBytes = 0

  constructor(options) {
    this.options = options
  }

  get tables() {
    return this.version.levels.flat()
  }

  get weight() {
    return total(this.tables, (table) => table.logicalBytes)
  }

  get isStalled() {
    return levelZeroPressure(this.version, this.options) !== 'none'
  }

  /** Takes `{ id, isDelete?, expiresAtMs?, valueLogBytes? }`, and gives the same with sequences. */
  flush(writes) {
    const entries = writes.map((write) => ({ ...write, key: keyOf(write.id), sequence: ++this.sequence }))
    const ids = writes.map((write) => write.id)
    const range = { start: keyOf(Math.min(...ids)), end: keyAfter(keyOf(Math.max(...ids))) }
    const outputs = this.#write(entries, { inUseRanges: inUseRangesFor(this.version, range), splits: [] })
    this.flushedBytes += total(outputs, (table) => table.bytes)
    this.#edit([], 0, outputs)
    return entries
  }

  clear(fromId, toId) {
    const clear = { start: keyOf(fromId), end: keyOf(toId), sequence: ++this.sequence }
    this.version = { ...this.version, clears: [...this.version.clears, clear] }
    this.#edit([], 0, [])
    return clear
  }

  /** For each key that a reader at `sequence` finds, the sequence of its value. */
  read(sequence) {
    const seen = new Map()
    for (const table of this.tables) {
      for (const entry of table.content) {
        if (entry.sequence <= sequence && !seen.has(entry.id)) seen.set(entry.id, entry)
      }
    }
    return visible(seen, this.version.clears, sequence, this.nowMs)
  }

  /** Starts the next job, if one is due, and gives its plan. */
  start(idle = false) {
    return this.#begin(pickCompaction(this.#pickerInput(idle)))
  }

  startManual(range, newestNumber) {
    return this.#begin(pickManual(this.#pickerInput(false), range, newestNumber))
  }

  finish(index = 0) {
    const [{ plan, outputs }] = this.jobs.splice(index, 1)
    if (plan.action === 'merge') this.compactedBytes += total(outputs, (table) => table.bytes)
    this.#edit(inputsOf(plan), plan.outputLevel, outputs)
  }

  /** Runs jobs until none is due. */
  run(idle) {
    for (let steps = 0; this.jobs.length || this.start(idle); steps++) {
      assert(steps < 2000, 'picking does not end')
      this.finish()
    }
  }

  check() {
    checkTree(this.version, (table) => table.content)
    checkRunning(this.jobs.map((job) => job.plan))
    for (const { plan } of this.jobs) if (plan.action === 'merge') this.#checkOlderData(plan)
  }

  #checkOlderData(plan) {
    const inputs = inputsOf(plan)
    const newest = new Map(
      inputs.flatMap((table) => table.content.map((entry) => [entry.id, entry.sequence])).reverse(),
    )
    for (const table of this.tables.filter((table) => !inputs.includes(table))) {
      for (const { id, key, sequence } of table.content) {
        if (sequence < newest.get(id) && !plan.inUseRanges.some((range) => holds(range, key))) {
          assert.fail(`olderData misses key ${id} in table ${table.number}`)
        }
      }
    }
  }

  #pickerInput(idle) {
    const { version, snapshots, nowMs, options } = this
    return {
      version,
      running: this.jobs.map((job) => job.plan),
      snapshots,
      nowMs,
      idle,
      stalled: this.isStalled,
      options,
    }
  }

  #begin(plan) {
    if (!plan) return undefined
    const inputs = inputsOf(plan)
    const isAscending = (bounds) => bounds.every((key, i) => !i || compareBytes(bounds[i - 1], key) < 0)
    assert(isAscending([plan.range.start, ...plan.splits, plan.range.end]), 'the splits do not divide the range')
    assert(isAscending(plan.inUseRanges.flatMap(({ start, end }) => [start, end])), 'olderData is not disjoint')
    assert(inputs.every((table) => holds(plan.range, table.smallest) && holds(plan.range, table.largest)))
    assert(plan.outputLevel || (plan.tableBytes === Infinity && !plan.splits.length))
    const entries = inputs.flatMap((table) => table.content)
    const outputs = plan.action === 'merge' ? this.#write(entries, plan) : plan.action === 'move' ? inputs : []
    this.jobs.push({ plan, outputs })
    return plan
  }

  #write(entries, { inUseRanges, splits, tableBytes = Infinity }) {
    const stripeOf = (sequence) => this.snapshots.filter((snapshot) => snapshot < sequence).length
    const kept = []
    let above
    for (let entry of entries.toSorted((a, b) => a.id - b.id || b.sequence - a.sequence)) {
      const { id, key, sequence } = entry
      const stripe = stripeOf(sequence)
      const isReplaced = above?.id === id && stripeOf(above.sequence) === stripe
      above = entry
      const hides = (clear) => clear.sequence > sequence && stripeOf(clear.sequence) === stripe && holds(clear, key)
      if (isReplaced || this.version.clears.some(hides)) continue
      if (entry.expiresAtMs <= this.nowMs) entry = { id, key, sequence, isDelete: true }
      if (!entry.isDelete || stripe || inUseRanges.some((range) => holds(range, key))) kept.push(entry)
    }
    const pieces = []
    let bytes = Infinity
    kept.forEach((entry, i) => {
      const before = kept[i - 1]
      const crosses = (split) => compareBytes(before.key, split) < 0 && compareBytes(split, entry.key) <= 0
      if (before?.id !== entry.id && (bytes >= tableBytes || splits.some(crosses))) {
        pieces.push([])
        bytes = 0
      }
      pieces.at(-1).push(entry)
      bytes += storedBytes(entry)
    })
    return pieces.map((content) => this.#table(content))
  }

  #table(content) {
    const sequences = content.map((entry) => entry.sequence)
    const expiring = content.filter((entry) => entry.expiresAtMs).sort((a, b) => a.expiresAtMs - b.expiresAtMs)
    const stepMs = (_, i) => expiring[Math.ceil(((i + 1) * expiring.length) / EXPIRY_STEPS) - 1].expiresAtMs
    return {
      content,
      number: ++this.lastNumber,
      bytes: total(content, storedBytes),
      smallest: content[0].key,
      largest: content.at(-1).key,
      minSequence: Math.min(...sequences),
      maxSequence: Math.max(...sequences),
      clearedThrough: this.snapshots[0] ?? this.sequence,
      entries: content.length,
      deletes: content.filter((entry) => entry.isDelete).length,
      operands: 0,
      shadowed: content.filter((entry, i) => content[i - 1]?.id === entry.id).length,
      logicalBytes: total(content, logicalBytes),
      expiringBytes: total(expiring, logicalBytes),
      expiryStepsMs: Array.from({ length: expiring.length && EXPIRY_STEPS }, stepMs),
      segmentBytes: [[1, total(content, (entry) => entry.valueLogBytes ?? 0)]],
    }
  }

  #edit(removed, outputLevel, added) {
    const levels = this.version.levels.map((tables) => tables.filter((table) => !removed.includes(table)))
    levels[outputLevel].push(...added)
    levels[outputLevel].sort((a, b) =>
      outputLevel ? compareBytes(a.smallest, b.smallest) : b.maxSequence - a.maxSequence,
    )
    const clears = this.version.clears.filter((clear) => levels.flat().some((table) => mayHide(clear, table)))
    this.version = { ...this.version, levels, clears }
  }
}

/**
 * Of each key's newest entry, those that no delete, range tombstone or expiry hides: `[id, sequence]`, in key order.
 */
export function visible(newestById, clears, sequence, nowMs) {
  const isCleared = (entry) =>
    clears.some((clear) => entry.sequence < clear.sequence && clear.sequence <= sequence && holds(clear, entry.key))
  return [...newestById.values()]
    .filter((entry) => !entry.isDelete && !(entry.expiresAtMs <= nowMs) && !isCleared(entry))
    .sort((a, b) => a.id - b.id)
    .map((entry) => [entry.id, entry.sequence])
}
