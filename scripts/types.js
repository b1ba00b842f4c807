import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { ROOT } from './cache.js'

const RELATIVE_IMPORT = /(?<=(?:from |import ?\(?)['"])(\.[^'"]*)\.ts(?=['"])/g

/**
 * Writes to `out` the declarations of `entries`, `{ name: source file }`, and of whatever those mention. They count as
 * CommonJS, which both kinds of module can import, so that a type is the same in both.
 */
export function buildTypes(entries, out) {
  const emitted = `${out}-all`
  const flags = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--stripInternal', '--noCheck']
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc')
  execFileSync(process.execPath, [tsc, ...flags, '--rootDir', 'src', '--outDir', emitted], {
    cwd: ROOT,
    stdio: ['ignore', 2, 2],
  })

  const moduleOf = (entry) => entry.replace(/^src\/|\.ts$/g, '')
  const modules = new Set(Object.values(entries).map(moduleOf))
  for (const module of modules) {
    const text = readFileSync(join(emitted, `${module}.d.ts`), 'utf8').replace(RELATIVE_IMPORT, (_match, path) => {
      modules.add(join(dirname(module), path))
      return `${path}.js`
    })
    // Users should not have to add a `lib` of their own for `await using`.
    const lib = /Disposable|Symbol\.(asyncD|d)ispose/.test(text) ? '/// <reference lib="esnext.disposable" />\n' : ''
    mkdirSync(dirname(join(out, module)), { recursive: true })
    writeFileSync(join(out, `${module}.d.ts`), lib + text)
  }
  writeFileSync(join(out, 'package.json'), '{ "type": "commonjs" }\n')
  for (const [name, entry] of Object.entries(entries)) {
    for (const ending of ['cts', 'mts']) {
      writeFileSync(join(out, `${name}.d.${ending}`), `export * from './${moduleOf(entry)}.js'\n`)
    }
  }
  rmSync(emitted, { recursive: true })
}
