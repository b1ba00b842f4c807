/** Encoded operands, oldest first. Operand `i` is `bytes` from `bounds[2 * i]` up to `bounds[2 * i + 1]`. */
export interface Operands {
  bytes: Uint8Array
  bounds: Uint32Array
}

/** What stands for a run of operands after partial merges. `last` is the index of the newest of them. */
export interface ReducedOperand {
  operand: Uint8Array
  last: number
}

/** A keyspace's merge operator, with its encodings, as a function of bytes. Keys come without the keyspace id. */
export interface OperandMerger {
  /** The operator and the encodings are all built in, so a worker can make the same merger from their names. */
  readonly portable: boolean
  /** Applies the operands in bounded chunks, in linear time. Any failure, an oversized result too, is MERGE_FAILED. */
  full(key: Uint8Array, base: Uint8Array | undefined, operands: Operands): Uint8Array
  /** Oldest first; undefined where nothing could be joined. A partial merge that throws has declined. */
  partial(key: Uint8Array, operands: Operands): ReducedOperand[] | undefined
}

/** A key's base value and its operands, not yet applied, from a store that lacks the keyspace's operator. */
export interface OperandStack {
  base: Uint8Array | undefined
  operands: Operands
}

/** The names that a keyspace's bytes were written under. */
export interface KeyspaceFormat {
  keyEncoding: string
  valueEncoding: string
  /** Both are present, or neither. */
  operator?: string
  operandEncoding?: string
}
