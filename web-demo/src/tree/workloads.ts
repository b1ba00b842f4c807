// Every workload keeps to one fixed set of keys, so however long it runs, the database stays at a few megabytes.
import type { Operation } from 'varve'
import { coreNote, noise, randomBelow } from '../page/samples.ts'

const KEY_COUNT = 100_000
const TTL_MS = 4000
const HOT_KEY_COUNT = 1000
const PHOTO_COUNT = 250
const PHOTO_BYTES = 4000

function keyAt(index: number): string {
  return `sample:${String(index).padStart(5, '0')}`
}

/** Where a key lies among all keys, from 0 to 1. */
export function positionOf(key: string): number {
  return Number(/\d+/.exec(key)?.[0]) / KEY_COUNT
}

export interface Workload {
  /** What it does, and what to watch for. */
  hint: string
  /** The write with this number. */
  write(number: number): Operation
}

const anyKey = (): string => keyAt(randomBelow(KEY_COUNT))
const spread = (index: number, count: number): string => keyAt(index * (KEY_COUNT / count))
const note = (key: string) => ({ type: 'put', key, value: `${coreNote()}; ${coreNote()}` }) as const

export const WORKLOADS: Record<string, Workload> = {
  random: {
    hint: 'Keys in no order: each new table spans them all, and is merged into the layers below.',
    write: () => note(anyKey()),
  },
  sequential: {
    hint: 'Keys in order: tables are narrow, and one that overlaps nothing sinks without being rewritten.',
    write: (number) => note(keyAt(number % KEY_COUNT)),
  },
  counters: {
    hint: 'Increments, mostly of a few keys: none needs a read, and they merge into tiny tables.',
    write() {
      const index = Math.floor(Math.random() ** 4 * HOT_KEY_COUNT)
      return { type: 'merge', key: `${spread(index, HOT_KEY_COUNT)}:views`, value: 1 }
    },
  },
  expiring: {
    hint: `Entries that live for ${TTL_MS / 1000} seconds: pause, and watch their space come back by itself.`,
    write: () => ({ ...note(anyKey()), ttl: TTL_MS }),
  },
  large: {
    hint: `One write in 100 is a ${PHOTO_BYTES / 1000} kB value: it goes to the value log, and the table keeps its address.`,
    write(number) {
      if (number % 100 > 0) return note(anyKey())
      return { type: 'put', key: `${spread(randomBelow(PHOTO_COUNT), PHOTO_COUNT)}:photo`, value: noise(PHOTO_BYTES) }
    },
  },
}
