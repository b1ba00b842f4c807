// The entries of a block as a visitor types them, one a line.
import type { MergeOperator } from 'varve'
import type { Entry } from 'varve/kernel'

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
const WHOLE_NUMBER = /^[+-]?\d+$/

function numberIn(bytes: Uint8Array): bigint {
  const text = decoder.decode(bytes)
  if (!WHOLE_NUMBER.test(text)) throw new Error('Only whole numbers can be added.')
  return BigInt(text)
}

const sumOf = (parts: Uint8Array[]) => encoder.encode(String(parts.reduce((sum, part) => sum + numberIn(part), 0n)))

/** What `+=` does. Where it throws, the kernel keeps the entries as they are. */
export const addition: MergeOperator<Uint8Array, Uint8Array> = {
  name: 'addition',
  fullMerge: (_key, existing, operands) => sumOf(existing ? [existing, ...operands] : operands),
  partialMerge: (_key, left, right) => sumOf([left, right]),
}

function parseLine(line: string): [type: Entry['type'], key: string, value: string] | undefined {
  const [, key, sign, value] = /^([^=]+?)\s*(\+?=)\s*(.*)$/.exec(line) ?? []
  if (sign === '=') return ['put', key, value]
  if (sign) return WHOLE_NUMBER.test(value) ? ['merge', key, value] : undefined
  const deleted = /^delete\s+(.+)$/.exec(line)
  return deleted ? ['delete', deleted[1], ''] : undefined
}

/** Later lines are newer. The entries come in a block's order: by key, and each key's versions newest first. */
export function parseBlock(text: string, blockName: string, firstSequence: number): Entry[] {
  const entries = text.split('\n').flatMap((line, i): Entry[] => {
    if (line.trim() === '') return []
    const parsed = parseLine(line.trim())
    if (!parsed) {
      throw new Error(`Line ${i + 1} of the ${blockName} block is not “key = value”, “key += 5” or “delete key”.`)
    }
    const [type, key, value] = parsed
    return [{ key: encoder.encode(key), sequence: firstSequence + i, type, value: encoder.encode(value) }]
  })
  return entries.sort((a, b) => indexedDB.cmp(a.key, b.key) || b.sequence - a.sequence)
}

export function valueText({ value }: Entry): string {
  return decoder.decode(value)
}
