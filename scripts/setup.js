// Usage: node scripts/setup.js [--tools] [--full] [--bench]
// Installs whatever a fresh clone lacks. It runs before the dependencies exist, so it imports none.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { ROOT } from './cache.js'
import { condaPrefix, findTool, HOSTS, TOOLS } from './tools.js'

function run(command, cwd = ROOT) {
  console.error(`> ${command}`)
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
  return spawnSync(command, { cwd, env, shell: true, stdio: ['ignore', 2, 2] }).status === 0
}

function installPackages(folder, flags = '') {
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const names = Object.keys({ ...dependencies, ...devDependencies })
  if (names.every((name) => existsSync(join(folder, 'node_modules', name, 'package.json')))) return
  if (!run(`npm ci --include=dev --no-audit --no-fund ${flags}`, folder)) process.exit(1)
}

/** A failure is not fatal here: the tests that need the tool report it. */
function installTools(names) {
  const missing = names.filter((name) => !findTool(name))
  for (const name of missing.filter((name) => TOOLS[name].conda)) {
    run(`micromamba create -y -q -p "${condaPrefix(name)}" -c conda-forge ${TOOLS[name].conda}`)
  }
  const packages = new Set(missing.flatMap((name) => TOOLS[name].apt ?? []))
  if (packages.size > 0 && process.getuid?.() === 0 && existsSync('/usr/bin/apt-get')) {
    run('apt-get update -qq')
    // One at a time, so that a package that this distribution lacks does not hold back the others.
    for (const name of packages) run(`apt-get install -y -qq --no-install-recommends ${name}`)
  }
  if (!findTool('chromium')) run('npx playwright-core install --no-shell chromium')
}

const flag = { type: 'boolean' }
const { values } = parseArgs({ options: { tools: flag, full: flag, bench: flag } })
installPackages(ROOT, '--ignore-scripts')
if (values.bench) installPackages(join(ROOT, 'bench'))
if (values.full) installPackages(HOSTS, '--ignore-scripts')
if (values.full) installTools(Object.keys(TOOLS))
else if (values.tools) installTools(Object.keys(TOOLS).filter((name) => !TOOLS[name].slow))
else if (values.bench) installTools(['chromium'])
