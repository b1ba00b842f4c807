// Usage: npm run mutate [-- PATTERN]
// Shows that the simulator can fail: it puts each fault of mutants.js, or those that match PATTERN, into a copy of
// the source, and expects the soak to find it.
import { spawnSync } from 'node:child_process'
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../../../../scripts/cache.js'
import { makeDirectory, removeDirectory } from '../../../support/temp.js'
import { MUTANTS } from './mutants.js'

const COPIED = ['package.json', 'tsconfig.json', 'assembly', 'src', 'scripts', 'test/system/simulation', 'test/support']
const MAX_CRASHES = 30_000

const copy = makeDirectory()

/** The simulator's complaint, if it has one. Any other failure, such as the build's, proves nothing. */
function complaint(counts, seed = 0) {
  const command = ['test/system/simulation/soak.js', '--seed', seed, ...counts, '--kills', 0, '--chromium-cuts', 0]
  const { status, stderr } = spawnSync(process.execPath, command, { cwd: copy, encoding: 'utf8' })
  const found = /^Error: ((?:Seed|At step) \d.*)/m.exec(stderr)?.[1]
  if (status !== 0 && !found) throw new Error(`The soak did not run:\n${stderr}`)
  return found
}

function complaintWith(counts, file, passage, replacement) {
  const path = join(copy, file)
  const source = readFileSync(path, 'utf8')
  const parts = source.split(passage)
  if (parts.length !== 2) throw new Error(`${file} does not hold exactly one ${JSON.stringify(passage)}.`)
  writeFileSync(path, parts.join(replacement))
  const found = complaint(counts)
  writeFileSync(path, source)
  // The same history must pass without the fault.
  const seed = /seed (\d+)/i.exec(found)?.[1]
  if (seed && complaint(['--crashes', 1], seed)) throw new Error(`It fails without the fault too: ${found}`)
  return found
}

try {
  for (const name of COPIED) cpSync(join(ROOT, name), join(copy, name), { recursive: true })
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction')
  for (const [name, ...change] of MUTANTS.filter(([name]) => name.match(process.argv[2] ?? ''))) {
    const share = name.startsWith('IndexedDB') ? MAX_CRASHES : 0
    const found = complaintWith(['--crashes', MAX_CRASHES, '--indexeddb-crashes', share], ...change)
    console.log(found ? `caught  ${name}\n        ${found.slice(0, 110)}` : `MISSED  ${name}`)
    if (!found) process.exitCode = 1
  }
} finally {
  removeDirectory(copy)
}
