// Usage: node scripts/bundle.js ENTRY OUT
// Bundles any source file into one module that Node can run, for child processes and profiling.
import { isBuiltin } from 'node:module'
import { basename, dirname, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { ROOT } from './cache.js'
import { varve } from './plugin.js'

/** Writes `entry` and all that it imports to the file `out`, as an ES module. */
export async function bundle(entry, out, target = 'node') {
  await build({
    configFile: false,
    root: ROOT,
    logLevel: 'warn',
    publicDir: false,
    plugins: [varve(target)],
    ssr: { noExternal: true },
    build: {
      ssr: target === 'node',
      outDir: dirname(resolve(out)),
      emptyOutDir: false,
      target: 'es2022',
      minify: false,
      lib: { entry: resolve(entry), formats: ['es'] },
      rolldownOptions: {
        external: (id) => target === 'node' && isBuiltin(id),
        output: { entryFileNames: basename(out), codeSplitting: false },
      },
    },
  })
  return resolve(out)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [entry, out] = process.argv.slice(2)
  if (!out) throw new Error('Usage: node scripts/bundle.js ENTRY OUT')
  await bundle(entry, out)
}
