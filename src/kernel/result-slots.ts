// A kernel call returns one number, and leaves any details in a row of f64 slots. This file names the slots, for both
// compilers. A span takes two: an address in the kernel's memory, then a length.

/** Span: a value, a batch, a block or the builder's output. Its address is 0 where a full merge has no base. */
export const BYTES = 0
/** Span: the key of a request, or the smallest key of a finished table. */
export const KEY = 2
export const EXPIRY = 4
export const SEQUENCE = 5
/** The entries in a scan's batch or in a finished table. */
export const COUNT = 6
/** For a full merge, 1 where the base is a value-log address. For a stored entry, its type. */
export const KIND = 7
/** Spans, laid out as in assembly/iterator/operand-stack.ts. */
export const OPERAND_RECORDS = 8
export const OPERAND_BYTES = 10

// What a read is waiting for.
export const TABLE = 12
/** The number of a sorted run. */
export const INPUT = 13
export const OFFSET = 14
export const LENGTH = 15
/** The number of the one block that is needed now, and its place in the file. */
export const BLOCK = 16
export const BLOCK_OFFSET = 17
export const BLOCK_LENGTH = 18
/** The length of the read that would come next, so that the host can start it early. */
export const FOLLOWING_LENGTH = 19

// A scan's batch, and a finished table.
export const KEY_BYTES = 20
export const VALUE_BYTES = 21
export const ASCII_KEYS = 22
export const ASCII_VALUES = 23
/** Span. */
export const LARGEST_KEY = 24
export const DATA_BYTES = 26
export const FILTER_BYTES = 27
export const INDEX_BYTES = 28
export const BLOCK_COUNT = 29
export const DELETES = 30
export const OPERANDS = 31
export const SHADOWED = 32
export const MIN_SEQUENCE = 33
export const DICTIONARY_SIZE = 34

// The cache.
export const HITS = 35
export const MISSES = 36

export const SLOT_COUNT = 37
