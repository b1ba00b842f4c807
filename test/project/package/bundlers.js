// Each way to put app/ on a page, with nothing configured. Each gives a site: `{ url, close }`.
import { join } from 'node:path'
import { promisify } from 'node:util'
import { build } from 'esbuild'
import { createServer } from 'vite'
import webpack from 'webpack'
import { serveFolder } from '../../support/browser.js'
import { runTool, writeTree } from '../../support/project.js'

const pageWith = (script) => ({ 'index.html': `<!doctype html><meta charset="utf-8"><body>${script}` })
const SOURCE_PAGE = pageWith('<script type="module" src="/src/index.js"></script>')

export const BUNDLERS = {
  async 'Vite in development'(root) {
    writeTree(root, SOURCE_PAGE)
    const server = await createServer({ root, logLevel: 'warn', server: { host: '127.0.0.1', port: 0 } })
    await server.listen()
    return { url: `http://127.0.0.1:${server.httpServer.address().port}`, close: () => server.close() }
  },

  async 'a Vite build'(root) {
    const { stderr } = await runTool('vite/bin/vite.js', ['build'], writeTree(root, SOURCE_PAGE))
    if (/externalized/.test(stderr)) throw new Error(stderr)
    return serveFolder(join(root, 'dist'))
  },

  async webpack(root) {
    const stats = await promisify(webpack)({ context: root, mode: 'production', output: { path: join(root, 'dist') } })
    const { errors, warnings } = stats.compilation
    const problems = [...errors, ...warnings.filter(({ name }) => !/OverSizeLimit|NoAsyncChunks/.test(name))]
    if (problems.length > 0) throw new Error(problems.join('\n'))
    return serveFolder(writeTree(join(root, 'dist'), pageWith('<script src="main.js"></script>')))
  },

  async esbuild(root) {
    const outdir = join(root, 'dist')
    const { warnings } = await build({ entryPoints: [join(root, 'src/index.js')], bundle: true, outdir })
    if (warnings.length > 0) throw new Error(warnings[0].text)
    return serveFolder(writeTree(outdir, pageWith('<script src="index.js"></script>')))
  },
}

export function serveWithoutBundler(project, entries) {
  const script = `<script type="module">
    import * as varve from './node_modules/varve/dist/browser/index.js'
    ${entries.map((name) => `import './node_modules/varve/dist/browser/${name}.js'`).join('\n')}
    import { showWork } from './app/work.js'
    showWork(varve)
  </script>`
  return serveFolder(writeTree(project, pageWith(script)))
}
