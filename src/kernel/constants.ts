// The numbers that the kernel and its host agree on. Both compilers read this file, so it holds plain constants only.

// Statuses: why a kernel call returned. The names in brackets are the slots (result-slots.ts) that hold the details.
export const OK = 0
export const DONE = 1
/** An input's bytes break the format. [TABLE, or 0 for a stream; INPUT] */
export const CORRUPT = 2
/** A table's filter and index are not in memory. [TABLE] */
export const NEED_INDEX = 3
/** [TABLE, OFFSET, LENGTH; from a lookup BLOCK; from an iterator BLOCK_OFFSET, BLOCK_LENGTH, FOLLOWING_LENGTH] */
export const NEED_BLOCKS = 4
/** A stream has used up the blocks that it was given. [INPUT] */
export const NEED_STREAM = 5
/** The step budget is spent, or a scan's batch is full. */
export const PAUSED = 6
/** The table builder has gathered enough bytes for a write. */
export const OUTPUT_READY = 7
export const TABLE_FULL = 8

// Requests to the host about one key. [KEY, BYTES, KIND, EXPIRY, SEQUENCE, OPERAND_RECORDS, OPERAND_BYTES, COUNT]
/** Apply the operands to their base. A scan also asks for a value in the value log this way, with no operands. */
export const FULL_MERGE = 9
/** The operands have no base in this compaction: combine what the operator can, and write them to the output. */
export const PARTIAL_MERGE_TO_OUTPUT = 10
/** The operand stack has grown long: combine what the operator can, and put the result back on the stack. */
export const PARTIAL_MERGE_TO_STACK = 11
/** Move this value to the value log. */
export const LARGE_VALUE = 12
/** The next entry of an iterator with the flag STORED. */
export const STORED_ENTRY = 13

// A lookup's answers. [For the first three: BYTES, EXPIRY, SEQUENCE]
export const FOUND = 14
export const FOUND_ADDRESS = 15
export const FOUND_OPERAND = 16
export const ABSENT = 17
/** Absent too, but a merge onto it must first log a Delete, in case the clock is ever set back. */
export const EXPIRED = 18
/** The key's versions go on in the next block: use an iterator instead. */
export const SPANS_BLOCKS = 19

/** A scan has passed many entries and found nothing. [KEY: the current one; KIND: 1 if it is dealt with; COUNT] */
export const NO_PROGRESS = 20

// An iterator's flags.
export const REVERSE = 1
/** A scan that leaves values empty. */
export const KEYS_ONLY = 2
/** The bounds hold a single key, so filters apply. */
export const ONE_KEY = 4
/** Writes tables that serve every snapshot, where a scan answers one reader. */
export const COMPACT = 8
/** Gives the host every stored entry, hidden or not. */
export const STORED = 16
/** With STORED: only the entries that hold a value-log address. */
export const ADDRESSES = 32
/** Blocks that are read are not added to the cache. */
export const BYPASS_CACHE = 64
/** Once its reads have grown to their full size, a scan is a long one, and adds no more blocks to the cache. */
export const SPARE_CACHE = 128

// The kinds of sorted run.
export const MEMTABLE = 0
export const RUN = 1
/** Bare blocks that the host supplies as they are needed. */
export const STREAM = 2

// A stored block's compression, numbered as RocksDB numbers it.
export const UNCOMPRESSED = 0
export const SNAPPY = 1
export const LZ4 = 4
/** In place of a compression, for a table builder: it makes data blocks alone, each after its u32 length. */
export const BARE = -1

/** The size of every LZ4 dictionary that Varve writes. It is part of the format. */
export const DICTIONARY_BYTES = 16384
