import { expect } from '../inputs/dataset.js'
import { throughput, times } from './measure.js'

const PUTS_AT_ONCE = 3000
const INCREMENTS_AT_ONCE = 1000
const CHECKED_PUTS = 20

async function puts(store, data, ms, run, lapSize) {
  let lastLap
  const make = (size) => {
    lastLap = times(size, () => data.newEntry())
    return lastLap
  }
  const rate = await throughput(ms, { make, run, lapSize })
  for (const [key, value] of lastLap.slice(-CHECKED_PUTS)) data.expectValue(key, await store.get(key), value)
  return rate
}

export function awaitedPuts(store, data, ms) {
  return puts(store, data, ms, async (entries) => {
    for (const entry of entries) await store.put(entry[0], entry[1])
  })
}

export function putsAtOnce(store, data, ms) {
  const put = store.putAmongMany ?? store.put
  return puts(store, data, ms, (entries) => Promise.all(entries.map((entry) => put(entry[0], entry[1]))), PUTS_AT_ONCE)
}

/** The final read is timed: a store that only notes each increment pays for adding them up there. */
function increments(store, key, ms, run, lapSize) {
  const finish = async (total) => expect((await store.count(key)) === total, `the counter is not ${total}`)
  return throughput(ms, { make: (size) => size, run, finish, lapSize })
}

export function awaitedIncrements(store, ms) {
  const key = 'counter:awaited!'
  return increments(store, key, ms, async (size) => {
    for (let done = 0; done < size; done++) await store.increment(key)
  })
}

export function incrementsAtOnce(store, ms) {
  const key = 'counter:together'
  return increments(store, key, ms, (size) => Promise.all(times(size, () => store.increment(key))), INCREMENTS_AT_ONCE)
}
