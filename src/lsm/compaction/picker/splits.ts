import { compareBytes, type KeyRange } from '../../../base/bytes.ts'
import { sum, totalBytes } from '../../../base/sums.ts'
import type { PlanInput } from './plan.ts'

const MAX_SUBTASKS = 4
const MIN_TABLES_PER_SUBTASK = 2
const INTERPOLATED_BYTES = 6

/** Keys that cut a large job into subtasks of about equal size. */
export function chooseSplits(inputs: readonly PlanInput[], range: KeyRange, tableBytes: number): Uint8Array[] {
  const bytes = sum(inputs, (input) => totalBytes(input.tables))
  const subtasks = Math.min(Math.floor(bytes / tableBytes / MIN_TABLES_PER_SUBTASK), MAX_SUBTASKS)
  // The tables of a sorted level show how the keys are spread. Without enough of them, assume an even spread.
  const guide = inputs.findLast(({ level, tables }) => level && tables.length >= subtasks)?.tables
  const splits: Uint8Array[] = []
  for (let i = 1; i < subtasks; i++) {
    const key = guide ? guide[Math.round((guide.length * i) / subtasks)].smallest : interpolate(range, i / subtasks)
    if (compareBytes(splits.at(-1) ?? range.start, key) < 0 && compareBytes(key, range.end) < 0) splits.push(key)
  }
  return splits
}

/**
 * Reads what follows the shared prefix as a number. Its digits are only the byte values that the two ends span,
 * so that halfway from "000" to "198" is "099", and not a key beyond every "0…".
 */
function interpolate({ start, end }: KeyRange, fraction: number): Uint8Array {
  const last = end.subarray(0, -1)
  let shared = 0
  while (shared < start.length && start[shared] === last[shared]) shared++
  const [from, to] = [start, last].map((key) => [...key.subarray(shared, shared + INTERPOLATED_BYTES)])
  const zero = Math.min(...from, ...to)
  const radix = Math.max(...from, ...to) - zero + 1
  const asFraction = (digits: number[]): number => digits.reduceRight((rest, byte) => (byte - zero + rest) / radix, 0)
  let value = asFraction(from) * (1 - fraction) + asFraction(to) * fraction
  const key = new Uint8Array(shared + to.length)
  key.set(start.subarray(0, shared))
  for (let i = shared; i < key.length; i++) {
    value = (value % 1) * radix
    key[i] = zero + Math.floor(value)
  }
  return key
}
