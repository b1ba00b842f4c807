// A set of ranges in one buffer, for testing many keys without allocating. Its edges alternate between a start and an
// end, so a key is inside if an odd number of them lie at or before it.
import { bytesOfMapKey } from '../bytes.ts'
import type { TextRange } from './range-tree.ts'

export class PackedRanges {
  readonly #bytes: Uint8Array
  /** Edge `i` lies in the bytes from `#offsets[i]` up to `#offsets[i + 1]`. */
  readonly #offsets: Uint32Array

  /** The ranges are in the order of their starts, and none is empty. They may overlap. */
  constructor(ranges: readonly TextRange[]) {
    const edges: string[] = []
    for (const { start, end } of ranges) {
      const last = edges.length - 1
      if (last < 0 || start > edges[last]) edges.push(start, end)
      else if (end > edges[last]) edges[last] = end
    }
    this.#bytes = bytesOfMapKey(edges.join(''))
    this.#offsets = new Uint32Array(edges.length + 1)
    for (let i = 0; i < edges.length; i++) this.#offsets[i + 1] = this.#offsets[i] + edges[i].length
  }

  /** The key lies in `source` from `from` up to `to`. */
  holds(source: Uint8Array, from: number, to: number): boolean {
    const bytes = this.#bytes
    const offsets = this.#offsets
    let low = 0
    for (let high = offsets.length - 1; low < high; ) {
      const middle = (low + high) >>> 1
      const edgeEnd = offsets[middle + 1]
      let edgeAt = offsets[middle]
      let keyAt = from
      for (; edgeAt < edgeEnd && keyAt < to && bytes[edgeAt] === source[keyAt]; edgeAt++) keyAt++
      if (edgeAt === edgeEnd || (keyAt < to && bytes[edgeAt] < source[keyAt])) low = middle + 1
      else high = middle
    }
    return low % 2 === 1
  }
}
