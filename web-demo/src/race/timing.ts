import type { Contender, Pair, Store } from './contenders.ts'
import type { Heat } from './heats.ts'

function isSame(a: unknown, b: unknown): boolean {
  if (a instanceof Uint8Array && b instanceof Uint8Array) {
    return a.length === b.length && a.every((byte, i) => byte === b[i])
  }
  return JSON.stringify(a) === JSON.stringify(b)
}

async function readBack(store: Store, written: Pair[]): Promise<Pair[]> {
  const values = await store.getMany(written.map(([key]) => key))
  return written.map(([key], i) => [key, values[i]])
}

export interface Timing {
  elapsedMs: number
  /** The part of it that came after the last write was committed. */
  backgroundMs: number
}

/** Times one heat on a newly opened database, background work included. Throws if the result is wrong. */
export async function timeHeat(heat: Heat, contender: Contender, databaseName: string): Promise<Timing> {
  const { expected, durability = 'relaxed', isIndexed = false } = heat
  async function withStore<T>(use: (store: Store) => Promise<T>): Promise<T> {
    const store = await contender.open(`${databaseName}/${isIndexed ? 'indexed' : 'plain'}`, { durability, isIndexed })
    return use(store).finally(() => store.close())
  }
  const openingMs = performance.now()
  const { read, ...timing } = await withStore(async (store) => {
    // Work that an earlier heat left over is not this one's.
    if (!heat.timesOpening) await store.settle()
    const startedMs = heat.timesOpening ? openingMs : performance.now()
    const read = await heat.run(store)
    const answeredMs = performance.now()
    if (!read) await store.settle()
    const endedMs = performance.now()
    return { read, elapsedMs: endedMs - startedMs, backgroundMs: endedMs - answeredMs }
  })
  const found = read ?? (await withStore((store) => readBack(store, expected)))
  const isRight = ([key, value]: Pair, i: number) => found[i][0] === key && isSame(found[i][1], value)
  if (found.length === expected.length && expected.every(isRight)) return timing
  throw new Error(`${contender.name} gave a wrong result in “${heat.title}”, so the race is void.`)
}

export function median(numbers: number[]): number {
  const sorted = numbers.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}
