// Varve against itself under other options. These figures are the reasons for its defaults.
import { expect } from '../inputs/dataset.js'
import { MiB, storedKey } from '../inputs/entries.js'
import { seeded, shuffle } from '../inputs/random.js'
import { recordKind } from '../inputs/records.js'
import { elapsedMs, perSecond, times } from './measure.js'

export const VALUE_SIZES = [256, 1024, 4096, 16384]
const BATCH_BYTES = MiB / 4
const GETS = 20_000

/** As `[compression, blockBytes]`. The first is the default. */
export const TABLE_FORMS = [
  ['lz4', 4096],
  ['lz4', 2048],
  ['lz4', 8192],
  ['snappy', 4096],
  ['none', 4096],
]
const LAPS = 101
const GETS_PER_LAP = 100

/** Incompressible values of one size, which `valueLogThreshold` keeps in the tables or sends to the value log. */
export async function valuePlacement({ contender, count, valueBytes, valueLogThreshold, record }) {
  const below = seeded(1)
  const pool = new Uint8Array(MiB).map(() => below(256))
  const rankAt = shuffle(count)
  const putOf = (position) => {
    const at = (position * valueBytes) % MiB
    return { type: 'put', key: storedKey(rankAt(position)), value: pool.subarray(at, at + valueBytes) }
  }
  const { db, settle } = await contender.open({ valueEncoding: 'bytes', valueLogThreshold })

  async function load() {
    const batchSize = BATCH_BYTES / valueBytes
    for (let first = 0; first < count; first += batchSize) {
      await db.batch(times(Math.min(batchSize, count - first), (_, offset) => putOf(first + offset)))
    }
    await settle()
  }
  function get() {
    for (let i = 0; i < GETS; i++) expect(db.getSync(storedKey(below(count))).length === valueBytes, 'a value')
  }
  async function scan() {
    let bytes = 0
    for await (const value of db.values()) bytes += value.length
    expect(bytes === count * valueBytes, 'the bytes of a scan')
  }

  record('load', perSecond(count, await elapsedMs(load)))
  record('get', perSecond(GETS, await elapsedMs(get)))
  record('scan', perSecond(count, await elapsedMs(scan)))
  await db.close()
}

/** One store for each form. They take turns at short laps of gets, so that a change of load on the machine hits all. */
export async function tableForms({ host, count, records, record }) {
  const { open } = await host.importVarve('index')
  const { make } = recordKind(records, host)
  const stores = []
  for (const [compression, blockBytes] of TABLE_FORMS) {
    const name = `${compression}-${blockBytes}`
    const db = await open(`${host.location}/${name}`, { compression, blockBytes, cacheBytes: MiB })
    await db.batch(times(count, (_, rank) => ({ type: 'put', key: storedKey(rank), value: make(rank) })))
    await db.compact()
    const tableBytes = (await db.stats()).levels.reduce((sum, level) => sum + level.bytes, 0)
    record(`${name}-bytes`, tableBytes)
    stores.push({ name, db, lapsMs: [] })
  }
  const below = seeded(1)
  for (let lap = 0; lap < LAPS; lap++) {
    for (const { db, lapsMs } of stores) {
      const keys = times(GETS_PER_LAP, () => storedKey(below(count)))
      const start = performance.now()
      for (const key of keys) expect(db.getSync(key) !== undefined, 'a record')
      lapsMs.push(performance.now() - start)
    }
  }
  for (const { name, db, lapsMs } of stores) {
    record(`${name}-gets`, perSecond(GETS_PER_LAP, lapsMs.sort((a, b) => a - b)[LAPS >> 1]))
    await db.close()
  }
}
