// Runs in a second tab, while a first tab that the driver opened owns the database.
import { expect } from '../inputs/dataset.js'
import { absentKey } from '../inputs/entries.js'
import { shuffle } from '../inputs/random.js'
import { EntryStream } from '../inputs/stream.js'
import { elapsedMs, expectCount, perSecond, spotCheck, timeLoad } from './measure.js'

const PUTS_AFTER_CLOSE = 20

export async function firstTab({ contender }) {
  const store = await contender.open({})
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
