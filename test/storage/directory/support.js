import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { afterAll, beforeAll, expect } from 'vitest'
import { bundle } from '../../../scripts/bundle.js'
import { ROOT } from '../../../scripts/cache.js'
import { open } from '../../../src/index.ts'
import { startKernel } from '../../../src/kernel/load.ts'
import { makeDirectory, removeDirectory } from '../../support/temp.js'
import { skipOrFail, tool } from '../../support/tools.js'

export const READ_ONLY = { readOnly: true }
export const STRICT = { durability: 'strict' }

export async function fill(path, entries) {
  const db = await open(path, { workers: 0, compression: 'snappy' })
  for (const [key, value] of entries) await db.put(key, value)
  await db.flush()
  await db.close()
  return path
}

/**
 * Undoes the step up to format 2, so that the first release can hold the lock of a database that this one has opened.
 * What `fill` writes is the same in both formats.
 */
export async function markAsFormat1(path) {
  const current = readFileSync(join(path, 'VARVE'))
  current.writeUInt32LE(1, 'VARVE'.length)
  current.writeUInt32LE((await startKernel()).checksum(current.subarray(0, -4)), current.length - 4)
  writeFileSync(join(path, 'VARVE'), current)
  return path
}

/** The entries of a database, which must be sound. */
export async function entriesOf(path) {
  const db = await open(path)
  try {
    expect(await db.verify()).toEqual({ ok: true, problems: [] })
    return await db.entries().toArray()
  } finally {
    await db.close()
  }
}

const isLockFile = (name) => name.startsWith('VARVE.lock-')
export const lockFilesIn = (path) => readdirSync(path).filter(isLockFile)

export function filesIn(path) {
  const names = readdirSync(path).filter((name) => !isLockFile(name))
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(path, name), 'hex')]))
}

export const locked = (words) => ({ code: 'VARVE_LOCKED', message: expect.stringContaining(words) })

/** The start of a command that runs in a network namespace of its own, as a container does. */
export function containerCommand() {
  const unshare = process.platform === 'linux' && tool('unshare')
  if (!unshare) return undefined
  if (spawnSync(unshare, ['-rn', 'true']).status === 0) return [unshare, '-rn']
  skipOrFail('unshare cannot make a network namespace here.')
}

/** Gives `start`, which starts a process with this tree's Varve, or with `library`. All end with the test file. */
export function useProcesses() {
  const folder = makeDirectory()
  const current = join(folder, 'varve.mjs')
  const children = []
  beforeAll(() => bundle(join(ROOT, 'src/index.ts'), current))
  afterAll(async () => {
    await Promise.all(children.map((child) => child.kill()))
    removeDirectory(folder)
  })

  function start({ library = current, under = [], node = process.execPath } = {}) {
    const [command, ...args] = [...under, node, join(import.meta.dirname, 'child.js'), library]
    const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] })
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
    const exited = once(child, 'exit')
    const handle = {
      pid: child.pid,
      exited,
      /** Runs a command of child.js, or a method of its database. */
      async call(...request) {
        child.stdin.write(`${JSON.stringify(request)}\n`)
        const { value, error } = JSON.parse((await lines.next()).value ?? '{}')
        if (error) throw Object.assign(new Error(error.message), error)
        return value
      },
      signal: (name) => child.kill(name),
      kill() {
        child.kill('SIGKILL')
        return exited
      },
    }
    children.push(handle)
    return handle
  }

  async function openIn(path, options = {}, how = {}) {
    const child = start(how)
    await child.call('open', path, options)
    return child
  }
  return { folder, start, openIn }
}
