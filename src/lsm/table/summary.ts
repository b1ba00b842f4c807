/** What is known of a table without reading it. */
export interface TableSummary {
  bytes: number
  /** Where the data blocks end. The filter, the index and the footer follow. */
  dataBytes: number
  /** The first and the last stored key, both inclusive. */
  smallest: Uint8Array
  largest: Uint8Array
  minSequence: number
  maxSequence: number
  entries: number
  deletes: number
  operands: number
  /** Older versions of a key that were kept only for a snapshot. */
  shadowed: number
  /** Keys and values before compression, plus the value-log records that the table points at. */
  logicalBytes: number
  /** The part of `logicalBytes` that has an expiry. */
  expiringBytes: number
  /** Ascending; empty where nothing expires. By the i-th of n times, (i + 1) / n of `expiringBytes` has expired. */
  expiryStepsMs: number[]
  /** For each value-log segment that the table points into, the bytes of those records. */
  segmentBytes: [segment: number, bytes: number][]
}
