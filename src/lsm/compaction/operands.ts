// What a compaction does when the kernel hands over a key's operands.
import { encodeEntry, type ParsedEntry } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import type { DbIterator, HostRequest } from '../../kernel/db-iterator.ts'
import type { KeyMerger } from '../../merge-operator/merger-lookup.ts'

export function writeEntry(iterator: DbIterator, sequence: number, entry: ParsedEntry): void {
  iterator.write(sequence, ...encodeEntry(entry))
}

/** Undefined where the operator fails, which costs that key's reads and nothing else. */
export function tryFullMerge({ merger, key }: KeyMerger, base: Uint8Array | undefined, { operands }: HostRequest) {
  try {
    return merger.full(key, base, operands)
  } catch (error) {
    if (isFailure(error, 'MERGE_FAILED')) return undefined
    throw error
  }
}

/** Writes the operands back, newest first, combined where the operator agrees. */
export function keepOperands(iterator: DbIterator, stack: HostRequest, found?: KeyMerger): void {
  const { operands, sequences, expiresAtMs } = stack
  const reduced = found?.merger.partial(found.key, operands)
  const { bytes, bounds } = operands
  for (let i = (reduced ?? sequences).length - 1; i >= 0; i--) {
    const value = reduced ? reduced[i].operand : bytes.subarray(bounds[2 * i], bounds[2 * i + 1])
    writeEntry(iterator, sequences[reduced ? reduced[i].last : i], { type: 'merge', value, expiresAtMs })
  }
}
