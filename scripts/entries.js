// Usage: node scripts/entries.js
// The package's entries. After a change here, run this to write them into package.json.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ROOT } from './cache.js'

/** `index` is `varve`, and any other name is `varve/name`. */
export const ENTRIES = {
  index: 'src/index.ts',
  query: 'src/query/index.ts',
  react: 'src/addons/react/index.ts',
  kernel: 'src/addons/block-merge/index.ts',
  level: 'src/addons/level/index.ts',
  keyval: 'src/addons/keyval/index.ts',
  opfs: 'src/addons/opfs/index.ts',
  interop: 'src/addons/interop/index.ts',
  inspect: 'src/addons/inspect/index.ts',
}

/**
 * Whatever can `require` an ES module gets one, so that a program that also imports Varve has one copy of its state.
 * `module` is how bundlers say so, and `module-sync` how Node does. The CommonJS copy is left to Jest.
 *
 * `production` is set by Vite and webpack, which can leave the compaction worker in a file of its own. Angular sets it
 * too, but copies no such file, so its own `es2020` comes first. An `import()` would need no second build, but it fails
 * the build of an app's worker in Vite 7.
 */
function conditionsOf(name) {
  const builds = (target, ...requiresModules) => ({
    ...Object.fromEntries(requiresModules.map((condition) => [condition, `./dist/${target}/${name}.js`])),
    require: `./dist/${target}/cjs/${name}.cjs`,
    default: `./dist/${target}/${name}.js`,
  })
  return {
    types: { require: `./dist/types/${name}.d.cts`, default: `./dist/types/${name}.d.mts` },
    browser: {
      es2020: `./dist/browser/${name}.js`,
      production: `./dist/browser/production/${name}.js`,
      ...builds('browser', 'module', 'module-sync'),
    },
    node: builds('node', 'module', 'module-sync', 'bun'),
    default: builds('browser', 'module', 'module-sync'),
  }
}

/** The fields of package.json that follow from ENTRIES. */
export function entryFields() {
  const names = Object.keys(ENTRIES)
  const subpaths = names.filter((name) => name !== 'index')
  return {
    types: './dist/types/index.d.cts',
    typesVersions: { '*': Object.fromEntries(subpaths.map((name) => [name, [`./dist/types/${name}.d.cts`]])) },
    exports: {
      ...Object.fromEntries(names.map((name) => [name === 'index' ? '.' : `./${name}`, conditionsOf(name)])),
      './kernel.wasm': './dist/kernel.wasm',
      './package.json': './package.json',
    },
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const path = join(ROOT, 'package.json')
  writeFileSync(path, `${JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...entryFields() }, null, 2)}\n`)
}
