import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

/** The bytes of all files under `path`. A store may delete one while they are being counted. */
export function bytesUnder(path) {
  const stats = statSync(path, { throwIfNoEntry: false })
  if (!stats) return 0
  // The holes of a sparse file, such as lmdb's map, do not count.
  if (!stats.isDirectory()) return Math.min(stats.size, stats.blocks * 512)
  return readdirSync(path).reduce((sum, name) => sum + bytesUnder(join(path, name)), 0)
}

export function findProgram(names) {
  const directories = (process.env.PATH ?? '').split(process.platform === 'win32' ? ';' : ':')
  return names.flatMap((name) => directories.map((directory) => join(directory, name))).find(existsSync)
}
