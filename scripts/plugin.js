import { join } from 'node:path'
import { build } from 'vite'
import { cached, ROOT, sourcesUnder } from './cache.js'
import { compileKernel, PROFILING } from './kernel.js'

/** Tree-shaking that drops each call of `assert`, with its arguments. */
export const WITHOUT_ASSERTIONS = { manualPureFunctions: ['assert'] }

const VIRTUAL_MODULES = {
  // Hex keeps the bytes aligned, so it gzips to a fifth less than base64.
  'virtual:kernel-wasm': async () => (await compileKernel()).toString('hex'),
  'virtual:worker-source': async () => (await bundleWorker()).toString(),
}

/** The Vite plugin that supplies the two virtual modules, and `#platform` for a target: 'node' or 'browser'. */
export function varve(target) {
  return {
    name: 'varve',
    enforce: 'pre',
    resolveId(id) {
      if (id === '#platform') return join(ROOT, `src/platform/${target}.ts`)
      if (Object.hasOwn(VIRTUAL_MODULES, id)) return `\0${id}`
    },
    async load(id) {
      if (!id.startsWith('\0') || !Object.hasOwn(VIRTUAL_MODULES, id.slice(1))) return
      return `export default ${JSON.stringify(await VIRTUAL_MODULES[id.slice(1)]())}`
    },
  }
}

/** The worker is one script for every platform, and is sent its kernel: it must not carry a second copy. */
const selfContained = {
  name: 'varve-worker',
  enforce: 'pre',
  resolveId(id, importer) {
    if (/^(virtual:|node:|#platform$)/.test(id)) this.error(`The worker must not import ${id}, but ${importer} does.`)
  },
}

function bundleWorker() {
  return cached('worker.js', PROFILING, [...sourcesUnder('src'), join(ROOT, 'scripts/plugin.js')], async () => {
    const [{ output }] = await build({
      configFile: false,
      root: ROOT,
      logLevel: 'warn',
      plugins: [selfContained],
      build: {
        write: false,
        target: 'es2022',
        minify: !PROFILING,
        rolldownOptions: { treeshake: WITHOUT_ASSERTIONS },
        lib: { entry: 'src/lsm/compaction/worker/main.ts', formats: ['iife'], name: 'varveWorker' },
      },
    })
    return output[0].code
  })
}
