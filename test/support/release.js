// The first release, built from this repository's history.
import { execFileSync, spawnSync } from 'node:child_process'
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { cached, ROOT } from '../../scripts/cache.js'
import { makeDirectory, removeDirectory } from './temp.js'
import { skipOrFail } from './tools.js'

const COMMIT = '6bc4dd030868e666e0ed7cb10fa9adb4d3f7cdc2'

/** For `describe.runIf`. A shallow clone or a source archive lacks the commit. */
export function hasRelease() {
  if (spawnSync('git', ['cat-file', '-e', COMMIT], { cwd: ROOT }).status === 0) return true
  skipOrFail(`The release's commit ${COMMIT} is not in this checkout. Run \`git fetch --unshallow\`.`)
  return false
}

/** Writes the release's main entry for Node, as one module, into `folder`. Gives its path. */
export async function writeRelease(folder) {
  const code = await cached('release.mjs', COMMIT, [], () => {
    const cwd = makeDirectory()
    try {
      const files = [COMMIT, 'assembly', 'scripts', 'src', 'package.json', 'tsconfig.json']
      execFileSync('git', ['archive', '--output', join(cwd, 'release.tar'), ...files], { cwd: ROOT })
      execFileSync('tar', ['-xf', 'release.tar'], { cwd })
      symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), 'junction')
      execFileSync(process.execPath, ['scripts/bundle.js', 'src/index.ts', 'out/release.mjs'], { cwd })
      return readFileSync(join(cwd, 'out/release.mjs'))
    } finally {
      removeDirectory(cwd)
    }
  })
  const path = join(folder, 'release.mjs')
  writeFileSync(path, code)
  return path
}
