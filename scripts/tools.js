import { accessSync, constants, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, join } from 'node:path'

/** The outside programs that tests use: the setting that names each, its commands, and its Debian package. */
export const TOOLS = {
  chromium: { setting: 'VARVE_CHROMIUM', commands: ['chromium', 'chromium-browser', 'google-chrome'], apt: 'chromium' },
  firefox: { setting: 'VARVE_FIREFOX', commands: ['firefox-esr', 'firefox'], apt: 'firefox-esr' },
  sst_dump: { setting: 'VARVE_SST_DUMP', commands: ['sst_dump', 'rocksdb_sst_dump'], apt: 'rocksdb-tools' },
  ldb: { setting: 'VARVE_LDB', commands: ['ldb', 'rocksdb_ldb'], apt: 'rocksdb-tools' },
  bindfs: { setting: 'VARVE_BINDFS', commands: ['bindfs'], apt: 'bindfs' },
  unshare: { setting: 'VARVE_UNSHARE', commands: ['unshare'], apt: 'util-linux' },
  strace: { setting: 'VARVE_STRACE', commands: ['strace'], apt: 'strace' },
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
  const { setting, commands } = TOOLS[name]
  const chosen = process.env[setting]
  if (chosen) {
    if (!isProgram(chosen)) throw new Error(`${setting} is ${chosen}, which is not a program.`)
    return chosen
  }
  const folders = (process.env.PATH ?? '').split(delimiter)
  const suffix = process.platform === 'win32' ? '.exe' : ''
  const found = commands.flatMap((command) => folders.map((folder) => join(folder, command + suffix))).find(isProgram)
  if (found || name !== 'chromium') return found
  return [createRequire(import.meta.url)('playwright-core').chromium.executablePath()].find(isProgram)
}
