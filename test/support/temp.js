import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, statfsSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

const IN_MEMORY = '/dev/shm'

/** Containers often mount it small, or forbid running programs from it. */
function canUseMemory() {
  if (process.env.TMPDIR || process.platform !== 'linux' || !existsSync(IN_MEMORY)) return false
  const { bavail, bsize } = statfsSync(IN_MEMORY)
  return bavail * bsize > 2 ** 32 && !/ \/dev\/shm .*noexec/.test(readFileSync('/proc/mounts', 'utf8'))
}

// On a disk, tests and their browsers spend most of their time in fsync, whose effect only the simulation can see.
const PARENT = canUseMemory() ? IN_MEMORY : tmpdir()

/** A new empty directory that the caller removes, with `removeDirectory`. For `beforeAll` and helpers. */
export function makeDirectory(parent = PARENT) {
  return realpathSync(mkdtempSync(join(parent, 'varve-')))
}

export function removeDirectory(path) {
  rmSync(path, { recursive: true, force: true, maxRetries: 10 })
}

/** A new empty directory that goes when the running test ends. */
export function tempDirectory() {
  const path = makeDirectory()
  onTestFinished(() => removeDirectory(path))
  return path
}
