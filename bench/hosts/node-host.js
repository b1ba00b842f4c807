import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { pathToFileURL } from 'node:url'
import { runScenario } from '../scenarios/index.js'
import { bytesUnder } from './disk.js'

const DATA_FILES = new URL('../node_modules/vega-datasets/data/', import.meta.url)

/** Loaded on demand, so that no contender's memory holds another's code. */
const CONTENDERS = {
  varve: async () => (await import('../contenders/varve.js')).varve,
  release: async () => (await import('../contenders/varve.js')).varve,
  'classic-level': async () => (await import('../contenders/classic-level.js')).classicLevel,
  lmdb: async () => (await import('../contenders/lmdb.js')).lmdb,
  'better-sqlite3': async () => (await import('../contenders/better-sqlite3.js')).betterSqlite3,
  'rocksdb-native': async () => (await import('../contenders/rocksdb-native.js')).rocksdbNative,
  rocksdb: async () => (await import('../contenders/rocksdb.js')).rocksdb,
  javascript: async () => (await import('../contenders/javascript.js')).javascript,
}

/** On Linux, maxRSS starts from the parent's size, and VmHWM does not. */
function peakBytes() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : ''
  return 1024 * (/^VmHWM:\s+(\d+)/m.exec(status)?.[1] ?? process.resourceUsage().maxRSS)
}

/** The delays include the timer's own millisecond. */
function watchDelays() {
  const histogram = monitorEventLoopDelay({ resolution: 1 })
  histogram.enable()
  return () => {
    histogram.disable()
    return { 'delay-p99': histogram.percentile(99) / 1e6, 'delay-max': histogram.max / 1e6 }
  }
}

export async function runHere(job, report) {
  const host = {
    env: 'node',
    location: job.directory,
    importVarve: (entry) => import(pathToFileURL(join(job.dist, 'node', `${entry}.js`))),
    storedBytes: () => bytesUnder(job.directory),
    startAfresh() {
      rmSync(job.directory, { recursive: true })
      mkdirSync(job.directory)
    },
    readDataFile: (name) => JSON.parse(readFileSync(new URL(name, DATA_FILES), 'utf8')),
    peakBytes,
    watchDelays,
  }
  const create = await CONTENDERS[job.contender]()
  await runScenario(job, await create(host), host, report)
}
