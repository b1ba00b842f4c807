import { join } from 'node:path'
import { cached, ROOT, sourcesUnder } from './cache.js'

const FLAGS = '-O3 --runtime stub --noAssert --uncheckedBehavior always --enable simd --use abort= --initialMemory 1'

const SHARED = ['constants.ts', 'result-slots.ts'].map((name) => join(ROOT, 'src/kernel', name))

/** VARVE_PROFILE=1 keeps function names, for a profiler to show. */
export const PROFILING = process.env.VARVE_PROFILE === '1'

/** assembly/ as a WebAssembly binary. */
export function compileKernel() {
  const flags = [...FLAGS.split(' '), ...(PROFILING ? ['--debug'] : [])]
  return cached('kernel.wasm', flags, [...sourcesUnder('assembly'), ...SHARED], async () => {
    const { main } = await import('assemblyscript/asc')
    let binary
    const writeFile = (_name, contents) => {
      binary = contents
    }
    const command = ['assembly/index.ts', '--baseDir', ROOT, '--outFile', 'kernel.wasm', ...flags]
    const { error, stderr } = await main(command, { writeFile })
    if (error) throw new Error(`The kernel did not compile:\n${stderr.toString() || error.message}`)
    return binary
  })
}
