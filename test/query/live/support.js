import { expect, onTestFinished } from 'vitest'
import { live } from '../../../src/query/index.ts'

export const until = (read) => expect.poll(read, { interval: 2, timeout: 30_000 })

/** Longer than a short query rests, for a check that nothing happens. */
export const aWhile = () => new Promise((resolve) => setTimeout(resolve, 30))

/** Subscribes until the test ends, and resolves after the first outcome. */
export async function follow(db, query) {
  const seen = { values: [], errors: [], runs: 0 }
  const counted = (read) => {
    seen.runs++
    return query(read)
  }
  seen.live = live(db, counted)
  seen.stop = seen.live.subscribe(
    (value) => seen.values.push(value),
    (error) => seen.errors.push(error),
  )
  seen.last = () => until(() => seen.values.at(-1))
  onTestFinished(seen.stop)
  await until(() => seen.values.length + seen.errors.length).toBeGreaterThan(0)
  return seen
}
