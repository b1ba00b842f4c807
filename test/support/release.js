import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { cached } from '../../scripts/cache.js'
import { hasReleaseCommit, NO_RELEASE, RELEASE_COMMIT, withReleaseSource } from '../../scripts/release.js'
import { skipOrFail } from './tools.js'

/** For `describe.runIf`. */
export function hasRelease() {
  if (hasReleaseCommit()) return true
  skipOrFail(NO_RELEASE)
  return false
}

/** Writes the first release's main entry for Node, or another file of its source, as one module, into `folder`. Gives its path. */
export async function writeRelease(folder, entry = 'src/index.ts') {
  const code = await cached(`release-${basename(entry, '.ts')}.mjs`, RELEASE_COMMIT, [], () =>
    withReleaseSource((cwd) => {
      execFileSync(process.execPath, ['scripts/bundle.js', entry, 'out/release.mjs'], { cwd })
      return readFileSync(join(cwd, 'out/release.mjs'))
    }),
  )
  const path = join(folder, 'release.mjs')
  writeFileSync(path, code)
  return path
}
