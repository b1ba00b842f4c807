// Gives the loser of a conflict priority over what it reads. Claims that conflict are granted in the order in which
// they were made, and others at once. A claim ends by itself after a time, since its holder may be
// awaiting one who waits.
import type { Runtime } from '../async/runtime.ts'
import { findOverlap, rangeSetOf, rangesOf } from './range-set.ts'
import { overlapping, type RangeTree, type TextRange, withEntry, withoutEntry } from './range-tree.ts'

/** Two footprints conflict where one writes what the other reads or writes. */
export interface Footprint {
  reads: readonly TextRange[]
  writes: readonly TextRange[]
}

export interface Claim {
  readonly owner: unknown
  readonly released: Promise<void>
  /** Safe to call twice. */
  release(): void
}

type Index = 'shared' | 'exclusive' | 'held'

export class RangeLock {
  /** `shared` and `exclusive` have the claims that a new one may have to wait for. `held` has what holders read. */
  readonly #claims: Record<Index, RangeTree<Claim>> = { shared: undefined, exclusive: undefined, held: undefined }
  readonly #runtime: Pick<Runtime, 'setTimer'>
  #count = 0

  constructor(runtime: Pick<Runtime, 'setTimer'>) {
    this.#runtime = runtime
  }

  async acquire({ reads, writes }: Footprint, limitMs: number, owner?: unknown): Promise<Claim> {
    const claims = this.#claims
    const id = ++this.#count
    const listed: [Index, string][] = []
    const list = (index: Index, ranges: readonly TextRange[]): void => {
      for (const { start, end } of ranges) {
        claims[index] = withEntry(claims[index], { start, end, id, value: claim })
        listed.push([index, start])
      }
    }
    let release = (): void => {}
    const released = new Promise<void>((resolve) => {
      release = () => {
        cancelTimer()
        for (const [index, start] of listed.splice(0)) claims[index] = withoutEntry(claims[index], start, id)
        resolve()
      }
    })
    const claim = { owner, released, release }

    // Those who read a range and write into it all conflict, so taking the whole range loses nothing, and queues them.
    const written = rangeSetOf(writes)
    const exclusive = rangesOf(rangeSetOf([...writes, ...reads.filter((range) => findOverlap(written, range))]))
    const shared = rangesOf(rangeSetOf(reads.filter((range) => !findOverlap(written, range))))
    const earlier = this.#findEarlier(shared, exclusive)
    list('shared', shared)
    list('exclusive', exclusive)
    await Promise.all(earlier.map((other) => other.released))
    list('held', rangesOf(rangeSetOf(reads)))
    const cancelTimer = this.#runtime.setTimer(release, limitMs, true)
    return claim
  }

  /** The granted claims that read in any of the ranges. Where none is granted, `ranges` is not iterated. */
  holdersOver(ranges: Iterable<TextRange>): Claim[] {
    const { held } = this.#claims
    if (!held) return []
    const holders = new Set<Claim>()
    for (const range of ranges) for (const { value } of overlapping(held, range)) holders.add(value)
    return [...holders]
  }

  #findEarlier(shared: TextRange[], exclusive: TextRange[]): Claim[] {
    const claims = this.#claims
    const earlier = shared.flatMap((range) => overlapping(claims.exclusive, range))
    for (const range of exclusive) {
      for (const index of ['shared', 'exclusive'] as const) {
        for (const entry of overlapping(claims[index], range)) {
          earlier.push(entry)
          // Whoever would wait for this entry now waits for the new claim, so each in a long queue finds only one.
          const isCovered = entry.start >= range.start && entry.end <= range.end
          if (isCovered) claims[index] = withoutEntry(claims[index], entry.start, entry.id)
        }
      }
    }
    return earlier.map(({ value }) => value)
  }
}
