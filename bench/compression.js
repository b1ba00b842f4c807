// Usage: node scripts/setup.js --bench && npm run build && node bench/compression.js
// Compares compressions and block sizes on real records. Each figure is relative to the first row, the default.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { open } from '../dist/node/index.js'
import { MiB, storedKey } from './inputs/entries.js'
import { seeded } from './inputs/random.js'
import { RECORD_SETS, recordKind } from './inputs/records.js'
import { times } from './scenarios/measure.js'

const COUNT = 60_000
const LAPS = 101
const GETS_PER_LAP = 100
const CHOICES = [
  ['lz4', 4096],
  ['lz4', 2048],
  ['lz4', 8192],
  ['snappy', 4096],
  ['none', 4096],
]

const readDataFile = (file) =>
  JSON.parse(readFileSync(new URL(`node_modules/vega-datasets/data/${file}`, import.meta.url)))

async function load(directory, records, [compression, blockBytes]) {
  const db = await open(join(directory, compression + blockBytes), { compression, blockBytes, cacheBytes: MiB })
  await db.batch(times(COUNT, (_, rank) => ({ type: 'put', key: storedKey(rank), value: records.make(rank) })))
  await db.compact()
  const tables = (await db.stats()).levels.flatMap((level) => level.tables)
  return { db, bytes: tables.reduce((sum, table) => sum + table.bytes, 0), lapsMs: [] }
}

const table = Object.fromEntries(CHOICES.map((choice) => [choice.join(' '), {}]))
for (const name of Object.keys(RECORD_SETS)) {
  const directory = mkdtempSync(join(tmpdir(), 'varve-compression-'))
  const stores = []
  for (const choice of CHOICES) stores.push(await load(directory, recordKind(name, { readDataFile }), choice))
  const below = seeded(1)
  for (let lap = 0; lap < LAPS; lap++) {
    for (const { db, lapsMs } of stores) {
      const keys = times(GETS_PER_LAP, () => storedKey(below(COUNT)))
      const start = performance.now()
      for (const key of keys) db.getSync(key)
      lapsMs.push(performance.now() - start)
    }
  }
  const medianMs = ({ lapsMs }) => lapsMs.sort((a, b) => a - b)[LAPS >> 1]
  for (const [i, store] of stores.entries()) {
    const row = table[CHOICES[i].join(' ')]
    row[`${name}: bytes`] = Number((store.bytes / stores[0].bytes).toFixed(2))
    row[`${name}: get`] = Number((medianMs(stores[0]) / medianMs(store)).toFixed(2))
    await store.db.close()
  }
  rmSync(directory, { recursive: true })
}
console.table(table)
