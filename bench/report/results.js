// The results file is `{ [env]: { [row id]: { samples, failed, setup } } }`. A row is replaced whole, so the figures
// that it compares always come from one invocation.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem, type } from 'node:os'
import { dirname } from 'node:path'

/** By contender, where its name is not its package's. */
const PACKAGES = {
  'sqlite-opfs': '@sqlite.org/sqlite-wasm',
  'sqlite-opfs-page': '@sqlite.org/sqlite-wasm',
  'wa-sqlite': '@journeyapps/wa-sqlite',
}
export const packageOf = (contender) => PACKAGES[contender] ?? contender

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'))

export const readResults = (file) => (existsSync(file) ? readJson(file) : {})

export function updateResults(file, env, rows) {
  const results = readResults(file)
  results[env] = { ...results[env], ...rows }
  mkdirSync(dirname(file), { recursive: true })
  writeFileSync(`${file}.new`, `${JSON.stringify(results, null, 2)}\n`)
  renameSync(`${file}.new`, file)
}

export function describeSetup() {
  const { packages } = readJson(new URL('../package-lock.json', import.meta.url))
  const processor = cpus()[0]?.model.trim() ?? process.arch
  return {
    date: new Date().toISOString(),
    hardware: `${processor}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}`,
    versions: Object.fromEntries(
      Object.keys(packages[''].dependencies).map((name) => [name, packages[`node_modules/${name}`].version]),
    ),
  }
}
