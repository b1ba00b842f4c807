// Each scenario runs in a second tab, beside a first tab that the driver has opened the database in.
import { Dataset, expect } from '../inputs/dataset.js'
import { absentKey, storedKey, VALUE_KINDS } from '../inputs/entries.js'
import { shuffle } from '../inputs/random.js'
import { EntryStream } from '../inputs/stream.js'
import { elapsedMs, expectCount, perSecond, spotCheck, timeLoad } from './measure.js'
import { fillCache, randomGets, shortRanges } from './reads.js'
import { awaitedPuts } from './writes.js'

const PUTS_AFTER_CLOSE = 20
const WARM_UP_MS = 1000

export async function firstTab({ contender }) {
  // A clock of its own keeps the engine here until the tab is closed.
  const store = await contender.open({ now: Date.now })
  // Nothing else refers to the database, and it must stay open until the tab is closed.
  globalThis.owner = store
  await expectCount(store, 0)
}

export async function secondTab({ contender, host, count, record }) {
  const stream = new EntryStream()
  const store = await contender.open({})
  record('load', perSecond(count, await timeLoad(store, stream.batches(count, shuffle(count)))))
  record('settle', await elapsedMs(() => store.db.settle()))

  // The handover is the longest wait of a writer that never pauses while the owner's tab is closed.
  let puts = 0
  let lastPut = Number.POSITIVE_INFINITY
  let longestMs = 0
  const keepWriting = async () => {
    for (; puts < lastPut; puts++) {
      longestMs = Math.max(longestMs, await elapsedMs(() => store.put(absentKey(puts), stream.valueOf(puts))))
    }
  }
  const closing = host.closeFirstTab().finally(() => {
    lastPut = puts + PUTS_AFTER_CLOSE
  })
  await Promise.all([keepWriting(), closing])
  expect((await store.get(absentKey(puts - 1))) === stream.valueOf(puts - 1), 'a put after the handover')
  await expectCount(store, count + puts)
  await spotCheck(store, stream, count)
  record('handover', longestMs)
  await store.close()
}

/** Loads the store, and then writes without pause whenever the second tab asks. */
export async function loadedTab({ contender, count }) {
  const data = new Dataset(count, VALUE_KINDS.text)
  const store = await contender.open({ durability: 'relaxed' })
  await timeLoad(store, data.batches())
  await store.settle?.()
  const channel = new BroadcastChannel('writer')
  channel.onmessage = async ({ data: ms }) => channel.postMessage(await awaitedPuts(store, data, ms))
}

export async function readingTab({ contender, count, ms, record }) {
  const data = new Dataset(count, VALUE_KINDS.text)
  const store = await contender.open({ durability: 'relaxed' })
  let longestMs = 0
  for (let rank = 0, endMs = performance.now() + WARM_UP_MS; performance.now() < endMs; rank++) {
    longestMs = Math.max(longestMs, await elapsedMs(() => store.get(storedKey(rank % count))))
  }
  record('longest-get', longestMs)
  await fillCache(store, data)
  record('get', await randomGets(store, data, ms, { seed: 3 }))
  if (store.range) record('range', await shortRanges(store, data, ms))

  // Twice as long, so that a fight for the engine would show.
  const channel = new BroadcastChannel('writer')
  const puts = new Promise((resolve) => {
    channel.onmessage = ({ data: rate }) => resolve(rate)
  })
  channel.postMessage(2 * ms)
  record('busy-get', await randomGets(store, data, 2 * ms, { seed: 4 }))
  record('busy-put', await puts)
  await store.close()
}
