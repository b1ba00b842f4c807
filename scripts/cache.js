import { createHash, randomUUID } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('..', import.meta.url))

export function sourcesUnder(folder) {
  const names = readdirSync(join(ROOT, folder), { recursive: true })
  return names.filter((name) => name.endsWith('.ts')).map((name) => join(ROOT, folder, name))
}

/** The bytes that `make` gives, kept in .cache/ until a setting, an input file or a dependency changes. */
export async function cached(name, settings, inputs, make) {
  const hash = createHash('sha256').update(JSON.stringify(settings))
  for (const path of [join(ROOT, 'package.json'), ...inputs.toSorted()]) hash.update(path).update(readFileSync(path))
  const path = join(ROOT, '.cache', `${hash.digest('hex').slice(0, 16)}-${name}`)
  if (!existsSync(path)) {
    // Test processes race to fill the cache, and none may see half a file.
    const partial = `${path}.${randomUUID()}`
    mkdirSync(join(ROOT, '.cache'), { recursive: true })
    writeFileSync(partial, await make())
    renameSync(partial, path)
  }
  return readFileSync(path)
}
