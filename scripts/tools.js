import { accessSync, constants, existsSync, readdirSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, join } from 'node:path'
import { ROOT } from './cache.js'

/** A package of its own, with what only the slow tests need from npm. */
export const HOSTS = join(ROOT, 'test/project/hosts')

/** `ending` under each folder in `parent`, whose names depend on the platform. */
const under = (parent, ending) =>
  existsSync(parent) ? readdirSync(parent).map((name) => join(parent, name, ending)) : []

export const condaPrefix = (name) => join(ROOT, '.cache/tools', name)

const node = (major) => ({
  setting: `VARVE_NODE${major}`,
  paths: () => [
    process.versions.node.startsWith(`${major}.`) ? process.execPath : join(condaPrefix(`node${major}`), 'bin/node'),
  ],
  conda: `nodejs=${major}`,
  slow: true,
})

/**
 * The outside programs that tests use. Each has the `setting` that can name it, and its `commands` on the PATH or its
 * `paths`. It comes from Debian (`apt`), from conda-forge (`conda`), or else with HOSTS. Only
 * test:full needs the `slow`.
 */
export const TOOLS = {
  chromium: { setting: 'VARVE_CHROMIUM', commands: ['chromium', 'chromium-browser', 'google-chrome'], apt: 'chromium' },
  firefox: { setting: 'VARVE_FIREFOX', commands: ['firefox-esr', 'firefox'], apt: 'firefox-esr', slow: true },
  sst_dump: { setting: 'VARVE_SST_DUMP', commands: ['sst_dump', 'rocksdb_sst_dump'], apt: 'rocksdb-tools' },
  ldb: { setting: 'VARVE_LDB', commands: ['ldb', 'rocksdb_ldb'], apt: 'rocksdb-tools' },
  bindfs: { setting: 'VARVE_BINDFS', commands: ['bindfs'], apt: 'bindfs' },
  unshare: { setting: 'VARVE_UNSHARE', commands: ['unshare'], apt: 'util-linux' },
  strace: { setting: 'VARVE_STRACE', commands: ['strace'], apt: 'strace' },
  webkit: {
    setting: 'VARVE_WEBKIT',
    paths: () => ['4.1', '4.0'].flatMap((version) => under('/usr/lib', `webkit2gtk-${version}/MiniBrowser`)),
    apt: 'webkit2gtk-driver',
    slow: true,
  },
  xvfb: { setting: 'VARVE_XVFB', commands: ['Xvfb'], apt: 'xvfb', slow: true },
  node20: node(20),
  node22: node(22),
  node24: node(24),
  bun: { setting: 'VARVE_BUN', paths: () => under(join(HOSTS, 'node_modules/@oven'), 'bin/bun'), slow: true },
  deno: { setting: 'VARVE_DENO', paths: () => under(join(HOSTS, 'node_modules/@deno'), 'deno'), slow: true },
}

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK)
    return statSync(path).isFile()
  } catch {
    return false
  }
}

/** The full path of one of TOOLS, or undefined. */
export function findTool(name) {
  const { setting, commands = [], paths } = TOOLS[name]
  const chosen = process.env[setting]
  if (chosen) {
    if (!isProgram(chosen)) throw new Error(`${setting} is ${chosen}, which is not a program.`)
    return chosen
  }
  const folders = (process.env.PATH ?? '').split(delimiter)
  const suffix = process.platform === 'win32' ? '.exe' : ''
  const onPath = commands.flatMap((command) => folders.map((folder) => join(folder, command + suffix)))
  const found = (paths?.() ?? onPath).find(isProgram)
  if (found || name !== 'chromium') return found
  return [createRequire(import.meta.url)('playwright-core').chromium.executablePath()].find(isProgram)
}
