// What Varve costs the program around it, with default options: memory, and time on the calling thread.
import { seeded, shuffle } from '../inputs/random.js'
import { EntryStream } from '../inputs/stream.js'
import { elapsedMs, expectCount, perSecond, sleep, spotCheck, writeAll } from './measure.js'

const CACHE_FILLING_GETS = 20_000
const SAMPLE_MS = 50

const PACE = { entries: 500, everyMs: 5 }
const BUSY = { minMs: 3000, maxMs: 30_000, compactions: 2 }

/** Workers come and go, and their memory with them, so the total is sampled. */
async function peakWasmBytes(store, work) {
  let peak = 0
  let working = true
  const sampling = async () => {
    for (; working; await sleep(SAMPLE_MS)) peak = Math.max(peak, (await store.stats()).wasmBytes)
  }
  const finished = work().finally(() => {
    working = false
  })
  await Promise.all([sampling(), finished])
  return Math.max(peak, (await store.stats()).wasmBytes)
}

export async function memory({ contender, host, count, record }) {
  const stream = new EntryStream()
  const store = await contender.open({})
  const work = async () => {
    record('load', perSecond(count, await elapsedMs(() => writeAll(store, stream.batches(count, shuffle(count))))))
    record('settle', await elapsedMs(() => store.settle()))
    await spotCheck(store, stream, count, CACHE_FILLING_GETS)
    await expectCount(store, count)
  }
  if (host.peakBytes) record('peak', await work().then(host.peakBytes))
  else record('wasm', await peakWasmBytes(store, work))
  await store.close()
}

/** Overwrites at a steady pace until compactions have both started and finished under watch. */
export async function pacedWriter({ contender, host, count, record }) {
  const stream = new EntryStream()
  const below = seeded(41)
  const store = await contender.open({})
  await writeAll(store, stream.batches(count, shuffle(count)))
  await store.settle()

  let compactions = 0
  store.db.on('job', ({ kind, phase, action }) => {
    if (kind !== 'flush' && phase === 'done' && action === 'merge') compactions++
  })
  await sleep(0)
  const stopWatching = host.watchDelays()
  const start = performance.now()
  for (const entries of stream.batches(Number.POSITIVE_INFINITY, () => below(count), PACE.entries)) {
    await Promise.all([sleep(PACE.everyMs), store.write(store.prepare(entries))])
    const ms = performance.now() - start
    if (ms > BUSY.maxMs || (ms > BUSY.minMs && compactions >= BUSY.compactions)) break
  }
  for (const [name, value] of Object.entries(stopWatching())) record(name, value)
  record('compactions', compactions)
  await spotCheck(store, stream, count)
  await store.close()
}
