import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect } from 'vitest'
import { bundle } from '../../../scripts/bundle.js'
import { ROOT } from '../../../scripts/cache.js'
import { open } from '../../../src/index.ts'
import { makeDirectory, removeDirectory, tempDirectory } from '../../support/temp.js'

/** A folder for PATH, with the command in it. */
let binFolder

/** Bundles the command for the tests of the calling file. */
export function useCommand() {
  beforeAll(async () => {
    binFolder = makeDirectory()
    copyFileSync(join(ROOT, 'package.json'), join(binFolder, 'package.json'))
    const script = await bundle(join(ROOT, 'src/addons/cli/main.ts'), join(binFolder, 'cli.js'))
    writeFileSync(join(binFolder, 'varve'), `#!/bin/sh\nexec "${process.execPath}" "${script}" "$@"\n`, { mode: 0o755 })
  })
  afterAll(() => removeDirectory(binFolder))
}

export async function outcomeOf(child) {
  const [out, err, [code]] = await Promise.all([child.stdout.toArray(), child.stderr.toArray(), once(child, 'close')])
  const bytes = Buffer.concat(out)
  return { code, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() }
}

/** An empty working directory, and ways to run the command in it. */
export function workplace() {
  const cwd = join(tempDirectory(), 'a b')
  mkdirSync(cwd)
  const path = (name) => join(cwd, name)
  const start = (...args) => spawn(process.execPath, [join(binFolder, 'cli.js'), ...args], { cwd })
  function pipe(input, ...args) {
    const child = start(...args)
    // A command that fails need not read all of its input.
    child.stdin.on('error', () => {}).end(input)
    return outcomeOf(child)
  }
  const run = (...args) => pipe('', ...args)
  async function ok(...args) {
    const { code, stdout, stderr } = await run(...args)
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
    return stdout
  }
  function shell(script) {
    const env = { ...process.env, TERM: 'xterm', PATH: `${binFolder}:${process.env.PATH}` }
    return outcomeOf(spawn('bash', ['-eo', 'pipefail', '-c', script], { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] }))
  }
  async function using(name, options, work) {
    const db = await open(path(name), { workers: 0, ...options })
    try {
      return await work(db)
    } finally {
      await db.close()
    }
  }
  const entries = (name, options) => using(name, { ...options, readOnly: true }, (db) => db.entries().toArray())
  return { path, start, pipe, run, ok, shell, using, entries }
}

export const failed = (code, message) => ({ code, stdout: '', stderr: expect.stringMatching(message) })
