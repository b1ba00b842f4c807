import { cpSync, existsSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { afterAll } from 'vitest'
import { ENTRIES } from '../../../scripts/entries.js'
import { HOSTS } from '../../../scripts/tools.js'
import { runNode } from '../../support/project.js'
import { makeDirectory, removeDirectory } from '../../support/temp.js'
import { install, packLastCommit } from '../package/install.js'

/** A user's project for one test file: the last commit's tarball, this folder's packages, and the files of `folder`. */
export async function useProject(folder) {
  const project = makeDirectory()
  afterAll(() => removeDirectory(project))
  await install(project, await packLastCommit(project))
  for (const name of readdirSync(join(HOSTS, 'node_modules'))) {
    const link = join(project, 'node_modules', name)
    if (!existsSync(link)) symlinkSync(join(HOSTS, 'node_modules', name), link, 'junction')
  }
  cpSync(join(HOSTS, folder), project, { recursive: true })
  return project
}

/** Bundles helpers of the tests into the project, so that they use its Varve in place of the source's entries. */
export async function bundleForProject(entry, outfile, format) {
  const toInstalled = ({ path }) => {
    const name = Object.keys(ENTRIES).find((name) => path.endsWith(ENTRIES[name]))
    return name && { path: name === 'index' ? 'varve' : `varve/${name}`, external: true }
  }
  const installedVarve = { name: 'installed', setup: (build) => build.onResolve({ filter: /index\.ts$/ }, toInstalled) }
  const settings = { bundle: true, platform: 'node', packages: 'external', plugins: [installedVarve] }
  await build({ ...settings, entryPoints: [join(HOSTS, entry)], outfile, format })
}

/** Runs Jest or Vitest, and gives the number of tests that passed. It rejects unless all did. */
export async function countPassed(project, runner, args) {
  const command = { jest: ['jest/bin/jest.js'], vitest: ['vitest/vitest.mjs', 'run'] }[runner]
  const { stdout, stderr } = await runNode(
    [join(HOSTS, 'node_modules', command[0]), ...command.slice(1), ...args],
    project,
  )
  if (/did not exit|prevents .* from exiting|console\.(error|warn)|stderr \|/.test(stdout + stderr))
    throw new Error(stdout + stderr)
  return Number(/Tests:? +(\d+) passed/.exec(stdout + stderr)?.[1])
}
