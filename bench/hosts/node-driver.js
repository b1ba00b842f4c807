import { fork } from 'node:child_process'
import { once } from 'node:events'
import { SCENARIOS } from '../scenarios/index.js'
import { findProgram } from './disk.js'
import { runHere } from './node-host.js'

async function runInChild(job, report, signal) {
  // Node names the files, because each worker thread writes one of its own.
  const execArgv = job.profilePath ? ['--cpu-prof', `--cpu-prof-dir=${job.profilePath}`] : []
  const child = fork(new URL('node-child.js', import.meta.url), [JSON.stringify(job)], { execArgv, signal })
  child.on('message', (figure) => report(...figure))
  const [code, killedBy] = await once(child, 'close')
  if (code !== 0) throw new Error(`its process ended with ${killedBy ?? `code ${code}`}`)
}

export function nodeDriver(inProcess) {
  return {
    async run(job, report, signal) {
      if (job.contender === 'rocksdb' && !findProgram(['db_bench'])) {
        console.error("RocksDB is left out: db_bench is not on PATH (Debian's package is rocksdb-tools).")
        return
      }
      const { firstProcess } = SCENARIOS[job.scenario]
      if (firstProcess) await runInChild({ ...job, scenario: firstProcess }, report, signal)
      await (inProcess ? runHere : runInChild)(job, report, signal)
    },
    runtime: () => `Node ${process.versions.node}`,
  }
}
