import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { afterAll } from 'vitest'
import { bundle } from '../../../scripts/bundle.js'
import { makeDirectory, removeDirectory } from '../../support/temp.js'

/** The least that a system gives a process by default: macOS's. */
const MAX_OPEN_FILES = 256

/** Gives a function that runs one scenario of child.js with a small heap and few file handles. */
export async function childRunner() {
  const folder = makeDirectory()
  afterAll(() => removeDirectory(folder))
  const script = await bundle(fileURLToPath(new URL('child.js', import.meta.url)), join(folder, 'child.mjs'))
  return async (scenario, directory, openFiles = MAX_OPEN_FILES) => {
    const node = [process.execPath, '--max-old-space-size=256', script, scenario, directory]
    const { stdout } = await promisify(execFile)('sh', ['-c', `ulimit -n ${openFiles} && exec "$@"`, 'sh', ...node])
    return JSON.parse(stdout)
  }
}
