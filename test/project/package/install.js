import { readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { cached, ROOT } from '../../../scripts/cache.js'
import { run, writeTree } from '../../support/project.js'
import { makeDirectory, removeDirectory } from '../../support/temp.js'

/** Clones the last commit into `folder`. */
export async function cloneLastCommit(folder) {
  await run('git', ['clone', '--quiet', ROOT, join(folder, 'clone')], folder)
  return join(folder, 'clone')
}

/**
 * Writes the last commit's tarball into `folder`. It is packed once, in a clone that borrows the checkout's packages.
 */
export async function packLastCommit(folder) {
  const { stdout: commit } = await run('git', ['rev-parse', 'HEAD'], ROOT)
  const bytes = await cached('varve.tgz', commit, [], async () => {
    const scratch = makeDirectory()
    try {
      const clone = await cloneLastCommit(scratch)
      symlinkSync(join(ROOT, 'node_modules'), join(clone, 'node_modules'), 'junction')
      const { stdout } = await run('npm', ['pack', '--silent'], clone)
      // Packing edits package.json, and must put it back.
      await run('git', ['diff', '--exit-code'], clone)
      return readFileSync(join(clone, stdout.trim()))
    } finally {
      removeDirectory(scratch)
    }
  })
  return join(writeTree(folder, { 'varve.tgz': bytes }), 'varve.tgz')
}

/** A new project in `folder` whose only dependency is `source`. Gives what npm printed. */
export async function install(folder, source) {
  writeTree(folder, { 'package.json': '{ "private": true }' })
  const { stdout, stderr } = await run(
    'npm',
    ['install', '--prefer-offline', '--no-audit', '--no-fund', source],
    folder,
  )
  return stdout + stderr
}

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'))
