import { ByteReader } from '../base/byte-reader.ts'
import type { DbIterator, HostRequest } from '../kernel/db-iterator.ts'
import type { OperandMerger } from './operand-merger.ts'

/** A keyspace's merger, and a key without the keyspace's id. */
export interface KeyMerger {
  merger: OperandMerger
  key: Uint8Array
}

export type MergerLookup = (storedKey: Uint8Array) => KeyMerger | undefined

/** Finds mergers by the keyspace id that a stored key opens with. */
export function byKeyspace(mergers: ReadonlyMap<number, OperandMerger>): MergerLookup {
  return (storedKey) => {
    const reader = new ByteReader(storedKey)
    const merger = mergers.get(reader.varint())
    return merger && { merger, key: reader.rest() }
  }
}

/** Answers PARTIAL_MERGE_TO_STACK, which bounds the memory of a key with many operands. */
export function partialMergeStack(
  iterator: DbIterator,
  { key, operands, sequences }: HostRequest,
  mergerFor: MergerLookup,
): void {
  const found = mergerFor(key)
  const reduced = found?.merger.partial(found.key, operands)
  if (reduced) iterator.restack(reduced, sequences)
}
