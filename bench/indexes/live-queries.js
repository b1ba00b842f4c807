// What live queries cost the writes that do not concern them. A put to a keyspace without indexes is the cheapest
// write, so it shows that cost most.
import { expect } from '../inputs/dataset.js'
import { seeded } from '../inputs/random.js'
import { throughput, times } from '../scenarios/measure.js'

const QUERY_COUNT = 1000
const TURNS = 2

export async function unrelatedQueries({ contender, host, ms, record }) {
  const { live } = await host.importVarve('query')
  const { db, close } = await contender.open({})
  const below = seeded(9)
  // The written keys lie between those that the queries read.
  const make = (size) => times(size, () => `${below(QUERY_COUNT)}/written/${below(1000)}`)
  const run = async (keys) => {
    for (const key of keys) await db.put(key, 'an edit of about the usual size for one field')
  }
  let runCount = 0
  const queries = times(QUERY_COUNT, (_, n) =>
    live(db, (read) => {
      runCount++
      return n % 2 ? read.get(`${n}/read`) : read.values({ prefix: `${n}/read/` }).toArray()
    }),
  )
  const start = (query) =>
    new Promise((resolve, reject) => {
      const stop = query.subscribe(() => resolve(stop), reject)
    })

  const rates = { without: 0, with: 0 }
  for (let turn = 0; turn < TURNS; turn++) {
    rates.without += await throughput(ms / TURNS, { make, run })
    const stops = await Promise.all(queries.map(start))
    rates.with += await throughput(ms / TURNS, { make, run })
    for (const stop of stops) stop()
  }
  expect(runCount === TURNS * QUERY_COUNT, 'that no query ran again')
  for (const [name, total] of Object.entries(rates)) record(name, total / TURNS)
  await close()
}
