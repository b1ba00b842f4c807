// How the kernel answers the host: a status, with any details in a row of numbers.
// src/kernel/status.ts holds the same values.

export const OK = 0
export const DONE = 1
/** Table (0 for a stream), input number. Its bytes break the format. */
export const CORRUPT = 2
/** Table. Its filter and index are not in memory. */
export const NEED_INDEX = 3
/** Table, offset, length, offset and length of the one block that is needed, length of the read that would follow. */
export const NEED_BLOCKS = 4
/** Input number. */
export const NEED_STREAM = 5
/** The step budget is spent, or a scan's batch is full. */
export const PAUSED = 6
export const OUTPUT_READY = 7
export const TABLE_FULL = 8

// These five report: key, its length, base (0 for none), its length, whether it is an address, expiry, sequence,
// the stack's records, their count, its bytes and their length. A scan's FOLD adds the entry's place in the batch.
export const FOLD = 9
export const COMBINE = 10
export const SHORTEN = 11
export const LARGE_VALUE = 12
/** The stored type stands where the others say whether the base is an address. */
export const STORED_ENTRY = 13

// A lookup's answers. The first three report: value, its length, expiry.
export const FOUND = 14
export const FOUND_ADDRESS = 15
export const FOUND_OPERAND = 16
export const ABSENT = 17
/** Absent too, but a merge onto it must first log a Delete, in case the clock is ever set back. */
export const EXPIRED = 18
/** The key's versions go on in the next block: ask a merge instead. */
export const SPANS_BLOCKS = 19

const slots = memory.data(18 * 8, 8)

export function reportAddress(): usize {
  return slots
}

export function report<T>(slot: usize, value: T): void {
  store<f64>(slots + (slot << 3), <f64>value)
}
