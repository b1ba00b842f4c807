import type { ValueEncodingOption } from '../encoding/types.ts'

/**
 * Says what `merge(key, operand)` does to a key's value. Its functions must be synchronous and deterministic, and obey
 * two laws: merging operands in several steps equals merging them at once, and a partial merge equals applying its two
 * operands in turn.
 */
export interface MergeOperator<K = unknown, V = unknown, Operand = V> {
  /** Stored, and checked at open. Names that start with `varve.` are reserved. */
  name: string
  /** Earlier names, whose operands this operator understands. */
  replaces?: readonly string[]
  /** By default, the keyspace's `valueEncoding`. */
  operandEncoding?: ValueEncodingOption<Operand>
  /** Throws to refuse an operand at `merge()`, before it is stored. */
  checkOperand?(operand: Operand): void
  /** The value after `operands`, which come oldest first. */
  fullMerge(key: K, existing: V | undefined, operands: Operand[]): V
  /** One operand that does what `left` and then `right` do, or undefined to keep both. */
  partialMerge?(key: K, left: Operand, right: Operand): Operand | undefined
}
