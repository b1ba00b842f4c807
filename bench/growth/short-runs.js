import { perCall } from './support.js'

const RUN_BYTES = 40_000

const shortRuns =
  (ttl) =>
  ({ size, open }) => {
    const value = new Uint8Array(RUN_BYTES)
    return perCall(size, async (run) => {
      const db = await open({ now: () => run })
      await db.put(`run${run}`, crypto.getRandomValues(value), { ttl })
      await db.close()
    })
  }

export const SHORT_RUNS = [
  ['short-runs', 'open, put 40 kB, close', 40, shortRuns(undefined)],
  ['short-runs-expiring', 'the same, each value expiring ten runs later', 40, shortRuns(10)],
]
