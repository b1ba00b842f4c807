import { readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../../../scripts/cache.js'
import { examplesIn } from '../../support/doc-examples.js'
import { run, writeTree } from '../../support/project.js'

/** Clones the last commit into `folder` and packs it. The clone borrows the checkout's packages to build with. */
export async function packLastCommit(folder) {
  const clone = join(folder, 'clone')
  await run('git', ['clone', '--quiet', ROOT, clone], folder)
  symlinkSync(join(ROOT, 'node_modules'), join(clone, 'node_modules'), 'junction')
  const { stdout } = await run('npm', ['pack', '--silent', '--pack-destination', folder], clone)
  const [{ code: example }] = examplesIn(join(clone, 'README.md'))
  return { clone, tarball: join(folder, stdout.trim()), example }
}

/** A new project in `folder` whose only dependency is `source`. */
export async function install(folder, source) {
  writeTree(folder, { 'package.json': '{ "private": true }' })
  await run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', source], folder)
  return folder
}

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'))
