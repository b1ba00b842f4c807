// Usage: npm run build && node bench/threshold.js
// Shows from what size a value is better off in the value log: each figure is its rate there over its rate in tables.
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { open } from '../dist/node/index.js'
import { expect } from './inputs/dataset.js'
import { MiB, storedKey } from './inputs/entries.js'
import { seeded, shuffle } from './inputs/random.js'
import { elapsedMs, times } from './scenarios/measure.js'

const DATA_BYTES = 256 * MiB
const BATCH_BYTES = MiB / 4
const SIZES = [256, 1024, 4096, 16384]
const GETS = 20_000
const RUNS = 3

const pool = randomBytes(MiB)

async function load(db, size) {
  const rankAt = shuffle(DATA_BYTES / size)
  for (let first = 0; first * size < DATA_BYTES; first += BATCH_BYTES / size) {
    const put = (_, i) => {
      const at = ((first + i) * size) % MiB
      return { type: 'put', key: storedKey(rankAt(first + i)), value: pool.subarray(at, at + size) }
    }
    await db.batch(times(BATCH_BYTES / size, put))
  }
  await db.flush()
  await db.settle()
}

function get(db, size) {
  const below = seeded(1)
  for (let i = 0; i < GETS; i++) expect(db.getSync(storedKey(below(DATA_BYTES / size))).length === size, 'a value')
}

async function scan(db) {
  let bytes = 0
  for await (const value of db.values()) bytes += value.length
  expect(bytes === DATA_BYTES, 'the bytes of a scan')
}

async function measure(size, valueLogThreshold) {
  const directory = mkdtempSync(join(tmpdir(), 'varve-threshold-'))
  const db = await open(directory, { valueEncoding: 'bytes', valueLogThreshold })
  const ms = {}
  for (const work of [load, get, scan]) ms[work.name] = await elapsedMs(() => work(db, size))
  await db.close()
  rmSync(directory, { recursive: true })
  return ms
}

const table = {}
for (const size of SIZES) {
  const runs = []
  for (let run = 0; run < RUNS; run++) runs.push([await measure(size, Infinity), await measure(size, 1)])
  const median = (name) => runs.map(([tables, log]) => tables[name] / log[name]).sort((a, b) => a - b)[RUNS >> 1]
  table[size] = Object.fromEntries(['load', 'get', 'scan'].map((name) => [name, Number(median(name).toFixed(2))]))
}
console.table(table)
