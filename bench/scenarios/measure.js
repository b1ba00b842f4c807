import { expect } from '../inputs/dataset.js'
import { storedKey } from '../inputs/entries.js'
import { seeded } from '../inputs/random.js'

/** Of a row's time or data, in addition to it. */
export const WARM_UP_SHARE = 0.25
const LAP_MS = 20
const MAX_LAP_OPERATIONS = 2048

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
export const times = (length, make) => Array.from({ length }, make)

export async function elapsedMs(work) {
  const start = performance.now()
  await work()
  return performance.now() - start
}

export const perSecond = (count, ms) => (count * 1000) / ms

/**
 * Operations per second over laps that fill `ms`. Each lap is `make(size)`, `run(input)` and `check(input, output)`,
 * and only `run` is timed, along with `finish` after the last. Laps grow unless `lapSize` fixes them. Those that end
 * within the warm-up do not count.
 */
export async function throughput(ms, { make, run, check, finish, lapSize }) {
  const warmAt = performance.now() + ms * WARM_UP_SHARE
  let size = lapSize ?? 8
  let operations = 0
  let warmUpOperations = 0
  let timedMs = 0
  do {
    const input = make(size)
    const start = performance.now()
    const output = await run(input)
    const lapMs = performance.now() - start
    check?.(input, output)
    if (start + lapMs < warmAt) warmUpOperations += size
    else timedMs += lapMs
    operations += size
    if (!lapSize && lapMs < LAP_MS && size < MAX_LAP_OPERATIONS) size *= 2
  } while (performance.now() < warmAt + ms || operations === warmUpOperations)
  if (finish) timedMs += await elapsedMs(() => finish(operations))
  return perSecond(operations - warmUpOperations, timedMs)
}

/** Milliseconds to write batches that are all made, in the store's own shape, before the clock starts. */
export function timeLoad(store, batches) {
  const prepared = Array.from(batches, (entries) => store.prepare(entries))
  return elapsedMs(async () => {
    for (const batch of prepared) await store.write(batch)
  })
}

/** Writes batches as they are made. */
export async function writeAll(store, batches) {
  for (const entries of batches) await store.write(store.prepare(entries))
}

/** Checks random entries of a store that was filled from `stream`. */
export async function spotCheck(store, stream, count, samples = 200) {
  const below = seeded(1)
  for (let sample = 0; sample < samples; sample++) {
    const rank = below(count)
    expect((await store.get(storedKey(rank))) === stream.valueOf(rank), `the value of entry ${rank}`)
  }
}

export async function expectCount(store, count) {
  let seen = 0
  await store.scan(() => seen++)
  expect(seen === count, `a scan gave ${seen} entries of ${count}`)
}

export const totalWritten = ({ written }) => written.log + written.tables + written.valueLog + written.manifest
