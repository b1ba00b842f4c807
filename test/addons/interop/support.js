import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { onTestFinished } from 'vitest'
import { memoryStorage, open } from '../../../src/index.ts'
import { filesEnding } from '../../support/leveldb.js'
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

export const randomBytes = (random, length) => Buffer.from(Array.from({ length }, () => random(256)))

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
