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
import { build } from 'vite'
import { ROOT } from './cache.js'
import { ENTRIES } from './entries.js'
import { compileKernel } from './kernel.js'
import { varve, WITHOUT_ASSERTIONS } from './plugin.js'
import { gzippedBytes } from './size.js'
import { buildTypes } from './types.js'

const COMMANDS = { cli: 'src/addons/cli/main.ts' }

/** The packages of which the build includes a small part, so that users need not install them. */
const NOTICES = {
  'idb-keyval':
    'Copyright 2016 Jake Archibald, under the Apache License 2.0: https://www.apache.org/licenses/LICENSE-2.0',
  'hash-wasm':
    'Copyright 2020 Dani Biró, under the MIT License, with xxHash, Copyright Yann Collet, under the BSD 2-Clause ' +
    'License, and CRC-32, Copyright Stephan Brumme, under the zlib License: https://github.com/Daninet/hash-wasm',
  papaparse:
    'Copyright 2015 Matthew Holt, under the MIT License: https://github.com/mholt/PapaParse/blob/master/LICENSE',
}

function bannerOf({ moduleIds }) {
  const included = Object.keys(NOTICES).filter((name) => moduleIds.some((id) => id.includes(`node_modules/${name}/`)))
  return included.map((name) => `/*! Includes ${name}, ${NOTICES[name]} */`).join('\n')
}

const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const INSTALLED = Object.keys({ ...dependencies, ...peerDependencies })

const isExternal = (id) => id.startsWith('node:') || INSTALLED.includes(id.split('/')[0])

/** abstract-level needs these as it loads, and Jest's jsdom lacks them. */
const TEXT_CODECS_FOR_LEVEL = ['TextEncoder', 'TextDecoder']
  .map((name) => `globalThis.${name} ??= globalThis.process?.getBuiltinModule?.('util').${name};`)
  .join('\n')

const FORMATS = {
  es: {
    entryFileNames: '[name].js',
    chunkFileNames: 'chunks/[name]-[hash].js',
    assetFileNames: 'chunks/[name]-[hash].js',
  },
  cjs: {
    entryFileNames: 'cjs/[name].cjs',
    chunkFileNames: 'cjs/chunks/[name]-[hash].cjs',
    intro: ({ name }) => (name === 'level' ? TEXT_CODECS_FOR_LEVEL : ''),
  },
}

async function buildTarget(target, format, entry, outDir, options) {
  await build({
    configFile: false,
    root: ROOT,
    base: './',
    logLevel: 'warn',
    publicDir: false,
    plugins: [varve(target, options)],
    build: {
      outDir,
      emptyOutDir: false,
      target: 'es2022',
      minify: false,
      lib: { entry, formats: [format] },
      rolldownOptions: {
        external: isExternal,
        treeshake: WITHOUT_ASSERTIONS,
        output: { ...FORMATS[format], postBanner: bannerOf },
      },
    },
  })
}

function makeRunnable(path) {
  writeFileSync(path, readFileSync(path, 'utf8').replace(/^(#!.*\n)?/, '#!/usr/bin/env node\n'))
  chmodSync(path, 0o755)
}

/** What `import { open } from 'varve'` adds to an app, minified and gzipped. */
async function gzippedKilobytes(folder) {
  return ((await gzippedBytes(`export { open } from './index.js'`, folder)) / 1000).toFixed(1)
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
  await buildTarget('node', 'es', { ...ENTRIES, ...COMMANDS }, join(staging, 'node'))
  for (const name in COMMANDS) makeRunnable(join(staging, `node/${name}.js`))
  await buildTarget('browser', 'es', ENTRIES, join(staging, 'browser'))
  await buildTarget('browser', 'es', ENTRIES, join(staging, 'browser/production'), { hasWorkerFile: true })
  for (const target of ['node', 'browser']) await buildTarget(target, 'cjs', ENTRIES, join(staging, target))
  buildTypes(ENTRIES, join(staging, 'types'))
  publish(staging, out)
  // On stderr, because `npm pack` builds too and its callers read stdout.
  const [upFront, whole] = await Promise.all(
    ['browser/production', 'browser'].map((path) => gzippedKilobytes(join(out, path))),
  )
  console.error(`varve for browsers, minified and gzipped: ${upFront} kB up front, ${whole} kB with its worker`)
} finally {
  rmSync(staging, { recursive: true })
}
