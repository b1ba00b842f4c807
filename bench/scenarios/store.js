// One store is loaded once and then serves every wanted row: first those that read it as loaded, then those that write.
import { Dataset } from '../inputs/dataset.js'
import { MiB, VALUE_KINDS } from '../inputs/entries.js'
import { recordKind } from '../inputs/records.js'
import { elapsedMs, perSecond, timeLoad, WARM_UP_SHARE } from './measure.js'
import { FIRST_GETS, fillCache, fullScans, getAwaited, missingGets, randomGets, shortRanges } from './reads.js'
import { awaitedIncrements, awaitedPuts, incrementsAtOnce, putsAtOnce } from './writes.js'
import { WORKLOADS, ycsb } from './ycsb.js'

const MIN_CACHE_BYTES = 4 * MiB

/** The store under test, across its reopenings. */
class Subject {
  #job
  #options
  store

  constructor(job) {
    this.#job = job
    this.#options = { values: job.values, cacheBytes: this.cacheOf(64), durability: 'relaxed' }
  }

  /** Caches shrink with the data, so that a scaled run keeps their proportion. */
  cacheOf(mebibytes) {
    return Math.max(MIN_CACHE_BYTES, Math.round(mebibytes * MiB * this.#job.scale))
  }

  /** Returns the milliseconds that the opening took. */
  async reopen(options) {
    await this.close()
    return elapsedMs(async () => {
      this.store = await this.#job.contender.open({ ...this.#options, ...options })
    })
  }

  async close() {
    await this.store?.close()
    this.store = undefined
  }

  /** Records one figure, if it is wanted, and then lets the store work off what it left behind. */
  async measure(name, take) {
    if (!this.#job.wants(name)) return
    this.#job.record(name, await take(this.store))
    await this.store.settle?.()
  }
}

/** A small load is over before its code is compiled, so it gets a warm-up, and is repeated into new stores for `ms`. */
async function repeatedLoads(subject, data, { host, ms }) {
  const batches = [...data.batches()]
  await timeLoad(subject.store, batches.slice(0, Math.ceil(batches.length * WARM_UP_SHARE)))
  let timedMs = 0
  let loads = 0
  do {
    await subject.close()
    host.startAfresh()
    await subject.reopen()
    timedMs += await timeLoad(subject.store, batches)
    loads++
  } while (timedMs < ms)
  return perSecond(loads * data.count, timedMs)
}

async function load(subject, data, job) {
  const { host, record } = job
  record('create', await subject.reopen())
  if (job.isSmall && job.wants('load')) record('load', await repeatedLoads(subject, data, job))
  else record('load', perSecond(data.count, await timeLoad(subject.store, data.batches())))
  if (subject.store.settle) record('settle', await elapsedMs(() => subject.store.settle()))
  // LevelDB turns its last log into a table at the next open, which the timed open should not pay for.
  await subject.reopen()
  await subject.store.settle?.()
  await subject.close()
  record('stored', await host.storedBytes())
  record('open', await subject.reopen())
  const stats = await subject.store.stats?.()
  if (stats) record('open-read', (100 * stats.bytesRead) / stats.storedBytes)
}

async function read(subject, data, { host, wants, ms }) {
  await subject.measure('first-gets', (store) => randomGets(store, data, 0, { lapSize: FIRST_GETS, seed: 1 }))
  if (wants('scan-cold', 'scan')) {
    await subject.reopen()
    if (wants('scan-cold')) await subject.measure('scan-cold', (store) => fullScans(store, data, 0))
    else if (host.env === 'chromium') await fullScans(subject.store, data, 0)
    await subject.measure('scan', (store) => fullScans(store, data, ms))
  }
  if (wants('get-half-cached', 'get-missing', 'range')) await fillCache(subject.store, data)
  await subject.measure('get-half-cached', (store) => randomGets(store, data, ms, { seed: 2 }))
  await subject.measure('get-missing', (store) => missingGets(store, data, ms))
  if (subject.store.range) await subject.measure('range', (store) => shortRanges(store, data, ms))
  if (wants('get', 'get-awaited')) {
    if (host.env === 'node') await subject.reopen({ cacheBytes: subject.cacheOf(256) })
    await fillCache(subject.store, data)
    await subject.measure('get', (store) => randomGets(store, data, ms, { seed: 3 }))
    await subject.measure('get-awaited', (store) => randomGets(store, data, ms, { get: getAwaited, seed: 4 }))
  }
}

async function mix(subject, data, { wants, ms }) {
  const names = Object.keys(WORKLOADS)
  if (!wants(...names.map((name) => `ycsb-${name}`))) return
  await subject.reopen()
  for (const name of names) {
    if (WORKLOADS[name].includes('scan') && !subject.store.range) continue
    await subject.measure(`ycsb-${name}`, async (store) => {
      await fillCache(store, data)
      return ycsb(store, data, ms / 2, name)
    })
  }
}

async function write(subject, data, { contender, wants, ms }) {
  await subject.reopen()
  await subject.measure('put', (store) => awaitedPuts(store, data, ms))
  await subject.measure('counter', (store) => awaitedIncrements(store, ms))
  for (const durability of contender.otherDurabilities) {
    if (!wants(`put-${durability}`)) continue
    await subject.reopen({ durability })
    await subject.measure(`put-${durability}`, (store) => awaitedPuts(store, data, ms))
  }
  // Last, because lmdb's single writes run a hundred times slower after its large transactions.
  await subject.reopen()
  await subject.measure('put-many', (store) => putsAtOnce(store, data, ms))
  if (contender.atomicIncrement) await subject.measure('counter-many', (store) => incrementsAtOnce(store, ms))
}

export async function loadReadWrite(job) {
  const data = new Dataset(job.count, job.records ? recordKind(job.records, job.host) : VALUE_KINDS[job.values])
  const subject = new Subject(job)
  for (const phase of [load, read, mix, write]) await phase(subject, data, job)
  await subject.close()
}
