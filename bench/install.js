// Installs the peers, unless this lockfile has already been installed for this version of Node.
import { execSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'

const stampFile = new URL('node_modules/.installed', import.meta.url)
const lockfile = readFileSync(new URL('package-lock.json', import.meta.url))
const stamp = createHash('sha256').update(lockfile).update(process.versions.modules).digest('hex')

if (!existsSync(stampFile) || readFileSync(stampFile, 'utf8') !== stamp) {
  console.error('Installing the peers. Compiling SQLite can take a few minutes.')
  execSync('npm ci --no-audit --no-fund', { cwd: new URL('.', import.meta.url), stdio: 'inherit' })
  writeFileSync(stampFile, stamp)
}
