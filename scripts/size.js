import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'

/** The bytes that `source` adds to an app, bundled, minified and gzipped. Its imports are resolved from `folder`. */
export async function gzippedBytes(source, folder) {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: folder },
    bundle: true,
    format: 'esm',
    minify: true,
    write: false,
  })
  return gzipSync(outputFiles[0].contents, { level: 9 }).length
}
