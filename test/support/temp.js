import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

/** A new empty directory that the caller removes, with `removeDirectory`. For `beforeAll` and helpers. */
export function makeDirectory() {
  return realpathSync(mkdtempSync(join(tmpdir(), 'varve-')))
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
