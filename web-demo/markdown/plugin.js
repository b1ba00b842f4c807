import { readFileSync } from 'node:fs'
import { extname, join } from 'node:path'
import { ROOT } from '../../scripts/cache.js'
import { highlight } from './highlight.js'
import { buildManual } from './manual.js'

const DEMO = join(ROOT, 'web-demo')
const TEMPLATE = 'manual.html'
const CONTENT_TYPES = { '.html': 'text/html; charset=utf-8', '.json': 'application/json', '.svg': 'image/svg+xml' }

function serveManual(server) {
  let built
  server.watcher.add([join(ROOT, 'docs'), join(ROOT, 'README.md')]).on('all', (_event, file) => {
    built = undefined
    if (file.endsWith('.md')) server.ws.send({ type: 'full-reload' })
  })
  server.middlewares.use('/manual', async (request, response, next) => {
    try {
      const { pathname } = new URL(request.originalUrl, 'http://localhost')
      if (pathname === '/manual') return response.writeHead(302, { location: '/manual/' }).end()
      const template = await server.transformIndexHtml(`/${TEMPLATE}`, readFileSync(join(DEMO, TEMPLATE), 'utf8'))
      built ??= buildManual(ROOT, template)
      const path = decodeURI(pathname).slice(1).replace(/\/$/, '/index.html')
      if (!built.has(path)) return response.writeHead(404).end('The manual has no such page.')
      response.writeHead(200, { 'content-type': CONTENT_TYPES[extname(path)] ?? 'application/octet-stream' })
      response.end(built.get(path))
    } catch (error) {
      next(error)
    }
  })
}

/** Adds the manual under manual/. Vite builds manual.html like any page, and the result is every page's template. */
export function manual() {
  return {
    name: 'manual',
    enforce: 'post',
    config: () => ({ build: { rolldownOptions: { input: [join(DEMO, 'index.html'), join(DEMO, TEMPLATE)] } } }),
    configureServer: serveManual,
    generateBundle(_options, bundle) {
      const template = bundle[TEMPLATE].source
      delete bundle[TEMPLATE]
      for (const [fileName, source] of buildManual(ROOT, template)) this.emitFile({ type: 'asset', fileName, source })
    },
  }
}

/** Puts the code of examples/NAME.js in the place of `{{example NAME}}`, so that it shows before any script has run. */
export function inlineExamples() {
  const codeOf = (name) => readFileSync(join(DEMO, `examples/${name}.js`), 'utf8').trimEnd()
  return {
    name: 'inline-examples',
    transformIndexHtml: (html) => html.replace(/\{\{example ([\w-]+)\}\}/g, (_, name) => highlight(codeOf(name), 'js')),
  }
}
