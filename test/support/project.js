// A user's project outside the checkout, with the package built from the working tree.
import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { ROOT, sourcesUnder } from '../../scripts/cache.js'
import { makeDirectory } from './temp.js'

/** What Vitest and `npm test` put in the environment is not there in a user's shell. */
const USER_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(NODE_ENV|INIT_CWD|VITEST.*|npm_(package|lifecycle).*)$/.test(name),
  ),
)

/** Gives `{ stdout, stderr }`. A failure's message holds both, and its `code` is the exit status. */
export function run(command, args, cwd, options) {
  return new Promise((resolve, reject) => {
    const settings = { cwd, env: { ...USER_ENV, NO_COLOR: '1' }, maxBuffer: 2 ** 26, timeout: 280_000, ...options }
    execFile(command, args, settings, (error, stdout, stderr) => {
      if (error) reject(Object.assign(error, { message: error.message + stdout, stdout, stderr }))
      else resolve({ stdout, stderr })
    })
  })
}

export const runNode = (args, cwd, options) => run(process.execPath, args, cwd, options)

/** Runs a command of one of the checkout's development dependencies, by its path in node_modules. */
export const runTool = (path, args, cwd) => runNode([join(ROOT, 'node_modules', path), ...args], cwd)

export function writeTree(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

/** Whether dist/ is newer than all that it is made from, as it is under `npm test`. */
function isBuilt() {
  const builtAt = statSync(join(ROOT, 'dist/kernel.wasm'), { throwIfNoEntry: false })?.mtimeMs
  const scripts = readdirSync(join(ROOT, 'scripts')).map((name) => join(ROOT, 'scripts', name))
  const inputs = [...sourcesUnder('src'), ...sourcesUnder('assembly'), ...scripts, join(ROOT, 'package.json')]
  return inputs.every((path) => statSync(path).mtimeMs < builtAt)
}

/** Besides `varve`, it has every package of the checkout. The caller removes it. */
export async function makeProject() {
  const project = writeTree(makeDirectory(), { 'package.json': '{ "type": "module" }' })
  const installed = join(project, 'node_modules/varve')
  if (isBuilt()) cpSync(join(ROOT, 'dist'), join(installed, 'dist'), { recursive: true })
  else await runNode(['scripts/build.js', '--out', join(installed, 'dist')], ROOT)
  cpSync(join(ROOT, 'package.json'), join(installed, 'package.json'))
  for (const name of readdirSync(join(ROOT, 'node_modules')).filter((name) => !name.startsWith('.'))) {
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name), 'junction')
  }
  return project
}
