import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import { transformWithOxc } from 'vite'

const SOURCE = fileURLToPath(new URL('service-worker.ts', import.meta.url))

/** Adds a service worker to the build, and tells it the files to keep and a version that changes with any of them. */
export function offline() {
  return {
    name: 'offline',
    apply: 'build',
    enforce: 'post',
    async generateBundle(_options, bundle) {
      const hash = createHash('sha256')
      for (const file of Object.values(bundle)) hash.update(file.code ?? file.source)
      const build = { files: Object.keys(bundle), version: hash.digest('hex').slice(0, 16) }
      const { code } = await transformWithOxc(await readFile(SOURCE, 'utf8'), SOURCE)
      const source = `const BUILD = ${JSON.stringify(build)};\n${code}`
      this.emitFile({ type: 'asset', fileName: 'service-worker.js', source })
    },
  }
}
