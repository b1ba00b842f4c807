// Usage: node scripts/build.js [--out DIR]
// Writes node/, browser/, types/ and kernel.wasm into DIR, which is dist/ by default.
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { gzipSync } from 'node:zlib'
import { build, minifySync } from 'vite'
import { ROOT } from './cache.js'
import { compileKernel } from './kernel.js'
import { varve, WITHOUT_ASSERTIONS } from './plugin.js'
import { buildTypes } from './types.js'

const LIBRARIES = Object.fromEntries([
  ['index', 'src/index.ts'],
  ['kernel', 'src/addons/block-merge/index.ts'],
  ...['level', 'keyval', 'opfs', 'interop', 'inspect'].map((name) => [name, `src/addons/${name}/index.ts`]),
])
const COMMANDS = { cli: 'src/addons/cli/main.ts' }

const IDB_KEYVAL_NOTICE =
  '/*! Includes idb-keyval, Copyright 2016 Jake Archibald, under the Apache License 2.0: ' +
  'https://www.apache.org/licenses/LICENSE-2.0 */'

function bannerOf({ moduleIds }) {
  return moduleIds.some((id) => id.includes('node_modules/idb-keyval/')) ? IDB_KEYVAL_NOTICE : ''
}

function isExternal(id, target) {
  if (target === 'browser') return id === 'abstract-level'
  return /^[@a-z]/.test(id) && !/^(virtual:|src\/|idb-keyval$|[a-z]:[\\/])/.test(id)
}

async function buildTarget(target, entry, outDir) {
  const [{ output }] = await build({
    configFile: false,
    root: ROOT,
    logLevel: 'warn',
    publicDir: false,
    plugins: [varve(target)],
    build: {
      outDir,
      emptyOutDir: false,
      target: 'es2022',
      minify: false,
      lib: { entry, formats: ['es'] },
      rolldownOptions: {
        external: (id) => isExternal(id, target),
        treeshake: WITHOUT_ASSERTIONS,
        output: {
          entryFileNames: '[name].js',
          chunkFileNames: 'chunks/[name]-[hash].js',
          postBanner: bannerOf,
        },
      },
    },
  })
  return new Map(output.map((chunk) => [chunk.fileName, chunk]))
}

function makeRunnable(path) {
  writeFileSync(path, readFileSync(path, 'utf8').replace(/^(#!.*\n)?/, '#!/usr/bin/env node\n'))
  chmodSync(path, 0o755)
}

/** What a page downloads for one entry: it and every chunk that it can load, minified and gzipped. */
function gzippedBytes(chunks, entry) {
  const names = new Set([entry])
  let code = ''
  for (const name of names) {
    const chunk = chunks.get(name)
    for (const imported of [...chunk.imports, ...chunk.dynamicImports]) names.add(imported)
    code += minifySync(name, chunk.code, { module: true }).code
  }
  return gzipSync(code, { level: 9 }).length
}

/** Moves finished parts into place, so that a failed build leaves the last one whole. */
function publish(staging, out) {
  for (const part of readdirSync(staging)) {
    if (existsSync(join(out, part))) renameSync(join(out, part), join(staging, `old-${part}`))
    renameSync(join(staging, part), join(out, part))
  }
}

const { values } = parseArgs({ options: { out: { type: 'string', default: join(ROOT, 'dist') } } })
const out = resolve(values.out)
mkdirSync(out, { recursive: true })
const staging = mkdtempSync(join(out, '.building-'))
try {
  writeFileSync(join(staging, 'kernel.wasm'), await compileKernel())
  await buildTarget('node', { ...LIBRARIES, ...COMMANDS }, join(staging, 'node'))
  for (const name in COMMANDS) makeRunnable(join(staging, `node/${name}.js`))
  const chunks = await buildTarget('browser', LIBRARIES, join(staging, 'browser'))
  buildTypes(Object.values(LIBRARIES), join(staging, 'types'))
  publish(staging, out)
  // On stderr, because `npm pack` builds too and its callers read stdout.
  const kilobytes = (gzippedBytes(chunks, 'index.js') / 1000).toFixed(1)
  console.error(`varve for browsers, with its kernel and its worker: ${kilobytes} kB minified and gzipped`)
} finally {
  rmSync(staging, { recursive: true })
}
