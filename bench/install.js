// Installs the peers if any is missing. It runs before they exist, so it imports none.
import { execSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'

const here = (path) => new URL(path, import.meta.url)
const { dependencies } = JSON.parse(readFileSync(here('package.json'), 'utf8'))

if (!Object.keys(dependencies).every((name) => existsSync(here(`node_modules/${name}/package.json`)))) {
  console.error('Installing the peers. Compiling SQLite can take a few minutes.')
  execSync('npm ci --no-audit --no-fund', { cwd: here('.'), stdio: 'inherit' })
}
