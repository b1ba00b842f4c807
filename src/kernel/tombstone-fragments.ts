import { compareBytes, type KeyRange } from '../base/bytes.ts'
import { sum } from '../base/sums.ts'
import type { Kernel } from './kernel.ts'

export interface SequencedRange extends KeyRange {
  sequence?: number
}

interface Fragment extends KeyRange {
  sequences: number[]
}

const FRAGMENT_BYTES = 24

/** Cuts ranges that may overlap into disjoint ones, in key order, each with the sequences that cover it. */
function cut(ranges: readonly SequencedRange[]): Fragment[] {
  const edges = ranges
    .flatMap((range) => [
      { key: range.start, range },
      { key: range.end, range },
    ])
    .sort((a, b) => compareBytes(a.key, b.key))
  const fragments: Fragment[] = []
  const open = new Set<SequencedRange>()
  edges.forEach(({ key, range }, i) => {
    if (!open.delete(range)) open.add(range)
    if (open.size === 0 || compareBytes(key, edges[i + 1].key) === 0) return
    const sequences = Array.from(open, ({ sequence = 0 }) => sequence).sort((a, b) => b - a)
    fragments.push({ start: key, end: edges[i + 1].key, sequences })
  })
  return fragments
}

/** Lays ranges out as assembly/read/read-state.ts describes. Returns an allocation, or 0 for no ranges. */
export function writeFragments(kernel: Kernel, ranges: readonly SequencedRange[]): number {
  if (ranges.length === 0) return 0
  const fragments = cut(ranges)
  const tailBytes = sum(fragments, ({ start, end, sequences }) => start.length + end.length + 8 * sequences.length)
  const address = kernel.allocate(4 + fragments.length * FRAGMENT_BYTES + tailBytes)
  const { bytes } = kernel
  const memory = new DataView(bytes.buffer)
  memory.setUint32(address, fragments.length, true)
  let field = address + 4
  let tail = field + fragments.length * FRAGMENT_BYTES
  const pointAtTail = (length: number): void => {
    memory.setUint32(field, tail, true)
    memory.setUint32(field + 4, length, true)
    field += 8
  }
  for (const { start, end, sequences } of fragments) {
    for (const key of [start, end]) {
      pointAtTail(key.length)
      bytes.set(key, tail)
      tail += key.length
    }
    pointAtTail(sequences.length)
    for (const sequence of sequences) {
      memory.setFloat64(tail, sequence, true)
      tail += 8
    }
  }
  return address
}
