// The first release, built from this repository's history, for the tests of old data and for the benchmark.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ROOT } from './cache.js'

export const RELEASE_COMMIT = '6bc4dd030868e666e0ed7cb10fa9adb4d3f7cdc2'
export const NO_RELEASE = `The release's commit ${RELEASE_COMMIT} is not in this checkout. Run \`git fetch --unshallow\`.`

/** A shallow clone or a source archive lacks the commit. */
export function hasReleaseCommit() {
  return spawnSync('git', ['cat-file', '-e', RELEASE_COMMIT], { cwd: ROOT }).status === 0
}

/** Gives what `use` makes of a temporary copy of the release's source, which shares today's dependencies. */
export function withReleaseSource(use) {
  const cwd = mkdtempSync(join(tmpdir(), 'varve-release-'))
  try {
    const files = [RELEASE_COMMIT, 'assembly', 'scripts', 'src', 'package.json', 'tsconfig.json']
    execFileSync('git', ['archive', '--output', join(cwd, 'release.tar'), ...files], { cwd: ROOT })
    execFileSync('tar', ['-xf', 'release.tar'], { cwd })
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), 'junction')
    return use(cwd)
  } finally {
    rmSync(cwd, { recursive: true, force: true })
  }
}

/** The folder with the release's own `dist`, which is built once. */
export function releaseBuild() {
  const dist = join(ROOT, '.cache', `dist-${RELEASE_COMMIT}`)
  if (existsSync(dist)) return dist
  const partial = `${dist}.partial`
  mkdirSync(partial, { recursive: true })
  withReleaseSource((cwd) => execFileSync(process.execPath, ['scripts/build.js', '--out', partial], { cwd }))
  renameSync(partial, dist)
  return dist
}
