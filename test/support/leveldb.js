import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { tempDirectory } from './temp.js'

/** Names, times and contents. */
export function stateOf(directory) {
  return readdirSync(directory).map((name) => {
    const path = join(directory, name)
    return [name, statSync(path).mtimeMs, readFileSync(path, 'base64')]
  })
}

/** A closed database that `fill` has written, with its entries as classic-level itself read them. */
export async function makeLevelDB(fill, options) {
  const directory = tempDirectory()
  const level = new ClassicLevel(directory, options)
  await level.open()
  await fill(level)
  const entries = await level.iterator({ keyEncoding: 'buffer', valueEncoding: 'buffer' }).all()
  await level.close()
  return { directory, entries }
}

export const filesEnding = (directory, ending) =>
  readdirSync(directory)
    .filter((name) => name.endsWith(ending))
    .sort()
    .map((name) => join(directory, name))
