import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { onTestFinished } from 'vitest'
import { memoryStorage, open } from '../../../src/index.ts'
import { tempDirectory } from '../../support/temp.js'
import { tool } from '../../support/tools.js'

export const BYTES = { keyEncoding: 'bytes', valueEncoding: 'bytes' }
export const TEXT = { valueEncoding: 'utf8' }

export async function openInMemory(options) {
  const db = await open(memoryStorage(), { workers: 0, ...options })
  onTestFinished(() => db.close())
  return db
}

export const hex = (bytes) => Buffer.from(bytes).toString('hex')
export const inHex = (entries) => entries.map((entry) => entry.map(hex).join(' '))

/** Seeded whole numbers below `bound`. */
export function randomSource(seed) {
  return (bound) => {
    seed = (Math.imul(seed, 1103515245) + 12345) >>> 0
    return (seed >>> 8) % bound
  }
}

export const randomBytes = (random, length) => Buffer.from(Array.from({ length }, () => random(256)))

/** Names, times and contents. */
export function stateOf(directory) {
  return readdirSync(directory).map((name) => {
    const path = join(directory, name)
    return [name, statSync(path).mtimeMs, readFileSync(path, 'base64')]
  })
}

/** A closed database that `fill` has written, with its entries as classic-level itself read them. */
export async function makeLevelDB(fill, options) {
  const directory = tempDirectory()
  const level = new ClassicLevel(directory, options)
  await level.open()
  await fill(level)
  const entries = await level.iterator({ keyEncoding: 'buffer', valueEncoding: 'buffer' }).all()
  await level.close()
  return { directory, entries }
}

export const filesEnding = (directory, ending) =>
  readdirSync(directory)
    .filter((name) => name.endsWith(ending))
    .sort()
    .map((name) => join(directory, name))

export const ldbPath = tool('ldb')

/** A new RocksDB database. `flags` go to every run of `ldb` on it. */
export function makeRocksDB(...flags) {
  const directory = tempDirectory()
  const run = (args, input) =>
    execFileSync(ldbPath, [`--db=${directory}`, ...flags, ...args], {
      input,
      stdio: 'pipe',
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    })
  const load = (entries, ...args) =>
    run([...args, '--hex'], entries.map(([key, value]) => `0x${hex(key)} ==> 0x${hex(value)}\n`).join(''))
  load([], 'load', '--create_if_missing')
  return {
    directory,
    run,
    load,
    /** In the form of `inHex`. */
    scan: () =>
      run(['scan', '--hex']).toLowerCase().replaceAll('0x', '').replaceAll(' : ', ' ').split('\n').slice(0, -1),
    /** Oldest first. */
    tables: () => filesEnding(directory, '.sst').map((path) => readFileSync(path)),
  }
}
