import { join } from 'node:path'
import { build } from 'vite'
import { cached, ROOT, sourcesUnder } from './cache.js'
import { compileKernel, PROFILING } from './kernel.js'

/** Tree-shaking that drops each call of `assert`, with its arguments. */
export const WITHOUT_ASSERTIONS = { manualPureFunctions: ['assert'] }

const exportOf = (text) => `export default ${JSON.stringify(text)}`

async function workerScriptModule(context, { hasWorkerFile }) {
  const source = (await bundleWorker('src/lsm/compaction/worker/main.ts')).toString()
  if (!hasWorkerFile) return `export const text = ${JSON.stringify(source)}, addressOf = undefined`
  // This becomes `new URL(path, import.meta.url)`, which tells an app's bundler to copy the file.
  const file = context.emitFile({ type: 'asset', name: 'varve-worker.js', source })
  return `export const text = undefined, addressOf = () => import.meta.ROLLUP_FILE_URL_${file}`
}

const VIRTUAL_MODULES = {
  // Hex keeps the bytes aligned, so it gzips to a fifth less than base64.
  'virtual:kernel-wasm': async () => exportOf((await compileKernel()).toString('hex')),
  'virtual:worker-script': workerScriptModule,
  'virtual:opfs-worker': async () => exportOf((await bundleWorker('src/addons/opfs/worker.ts')).toString()),
}

/** The Vite plugin that supplies the virtual modules, and `#platform` for a target: 'node' or 'browser'. */
export function varve(target, options = {}) {
  return {
    name: 'varve',
    enforce: 'pre',
    resolveId(id) {
      if (id === '#platform') return join(ROOT, `src/platform/${target}.ts`)
      if (Object.hasOwn(VIRTUAL_MODULES, id)) return `\0${id}`
    },
    async load(id) {
      if (!id.startsWith('\0') || !Object.hasOwn(VIRTUAL_MODULES, id.slice(1))) return
      return VIRTUAL_MODULES[id.slice(1)](this, options)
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

function bundleWorker(entry) {
  return cached(
    'worker.js',
    [entry, PROFILING],
    [...sourcesUnder('src'), join(ROOT, 'scripts/plugin.js')],
    async () => {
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
          lib: { entry, formats: ['iife'], name: 'varveWorker' },
        },
      })
      return output[0].code
    },
  )
}
