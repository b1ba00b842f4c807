// Drives the kernel's iterator over blocks in memory, as a compaction drives it over tables.

import { NO_BYTES } from '../../base/bytes.ts'
import { checkFields, checkFlag, wrong } from '../../base/checks.ts'
import { NEVER } from '../../base/entry.ts'
import { failure } from '../../base/errors.ts'
import { KIB, MAX_KEY_BYTES } from '../../base/limits.ts'
import { valueEncodingOf } from '../../encoding/encoding.ts'
import * as Code from '../../kernel/constants.ts'
import { DbIterator, LATEST } from '../../kernel/db-iterator.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { KernelReadState } from '../../kernel/read-state.ts'
import { keepOperands, tryFullMerge, writeEntry } from '../../lsm/compaction/operands.ts'
import { makeMerger } from '../../merge-operator/make-merger.ts'
import { type MergerLookup, partialMergeStack } from '../../merge-operator/merger-lookup.ts'
import { checkOperator } from '../../merge-operator/operator.ts'
import type { MergeOperator } from '../../merge-operator/types.ts'
import { checkBytes, checkSequence, collectBlocks, createBuilder } from './blocks.ts'

export interface MergeOptions {
  /** An output block ends once it has this many bytes. Default 4096. */
  blockBytes?: number
  /** Sequences at which readers stand. Each keeps the versions that it sees. */
  snapshots?: readonly number[]
  /** Nothing older exists elsewhere, so deletes can go and operands need no base. */
  bottommost?: boolean
  /** Without one, and for a key on which it throws, operands are kept as they are. */
  mergeOperator?: MergeOperator<Uint8Array, Uint8Array>
}

const OPTIONS = ['blockBytes', 'snapshots', 'bottommost', 'mergeOperator']
/** Small enough to stay in the processor's cache from the copy to the merge. */
const WINDOW_BYTES = 64 * KIB

type Run = readonly Uint8Array[]

function checkRuns(runs: unknown): Run[] {
  if (!Array.isArray(runs)) throw wrong('The runs', 'an array', runs)
  return Array.from(runs, (run) => {
    if (!Array.isArray(run)) throw wrong('A run', 'an array of blocks', run)
    return Array.from(run, (block) => checkBytes(block, 'A block'))
  })
}

function checkSnapshots(given: unknown = []): number[] {
  if (!Array.isArray(given)) throw wrong('snapshots', 'an array', given)
  return Array.from(given, (sequence) => checkSequence(sequence, 'A snapshot')).sort((a, b) => a - b)
}

function mergerLookupOf(operator: unknown): MergerLookup {
  if (operator === undefined) return () => undefined
  const bytes = valueEncodingOf('bytes')
  const merger = makeMerger(checkOperator(operator), bytes, bytes, bytes)
  return (key) => ({ merger, key })
}

function* windowsOf(run: Run): Generator<Run, Run> {
  for (let first = 0, end = 0; first < run.length; first = end) {
    for (let bytes = 0; end < run.length && bytes < WINDOW_BYTES; end++) bytes += run[end].length
    yield run.slice(first, end)
  }
  return []
}

function applyOperator(iterator: DbIterator, status: number, mergerFor: MergerLookup): void {
  const stack = iterator.takeRequest()
  const found = mergerFor(stack.key)
  const value = status === Code.FULL_MERGE && found && tryFullMerge(found, stack.value, stack)
  if (status === Code.PARTIAL_MERGE_TO_STACK) {
    partialMergeStack(iterator, stack, mergerFor)
  } else if (value) {
    writeEntry(iterator, stack.sequences[stack.sequences.length - 1], { type: 'put', value, expiresAtMs: NEVER })
  } else {
    keepOperands(iterator, stack, found)
    iterator.keepBase()
  }
}

export function mergeBlocks(kernel: Kernel, runs: unknown, options: unknown): Uint8Array[] {
  const windows = checkRuns(runs).map(windowsOf)
  const fields = checkFields(options, 'merge option', OPTIONS)
  const snapshots = checkSnapshots(fields.snapshots)
  const mergerFor = mergerLookupOf(fields.mergeOperator)
  const everyKey = { start: NO_BYTES, end: new Uint8Array(2 * MAX_KEY_BYTES).fill(0xff) }
  const inUseRanges = checkFlag(fields.bottommost, 'bottommost') ? [] : [everyKey]
  const builder = createBuilder(kernel, fields)
  const state = new KernelReadState(kernel, { streamCount: windows.length })
  const iterator = new DbIterator(state, Code.COMPACT, LATEST, 0)
  const blocks: Uint8Array[] = []
  try {
    iterator.setTarget({
      builder,
      tableBytes: Infinity,
      largeValueBytes: Infinity,
      snapshots,
      inUseRanges,
      zeroesSequences: false,
    })
    iterator.seek(everyKey.start, everyKey.end)
    for (let status = iterator.run(); status !== Code.DONE; status = iterator.run()) {
      if (status === Code.CORRUPT)
        throw failure('CORRUPT', `Run ${iterator.input} has a damaged block, or is not sorted.`)
      if (status === Code.NEED_STREAM) iterator.supplyBlocks(windows[iterator.input].next().value)
      else if (status === Code.OUTPUT_READY) collectBlocks(builder, blocks)
      else if (
        status === Code.FULL_MERGE ||
        status === Code.PARTIAL_MERGE_TO_OUTPUT ||
        status === Code.PARTIAL_MERGE_TO_STACK
      )
        applyOperator(iterator, status, mergerFor)
    }
    builder.finish()
    collectBlocks(builder, blocks)
    return blocks
  } finally {
    iterator.free()
    state.free()
    builder.free()
  }
}
