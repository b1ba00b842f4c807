import { readFileSync } from 'node:fs'
import { extname, join } from 'node:path'
import { ROOT } from '../../scripts/cache.js'
import { highlight } from './highlight.js'
import { buildManual } from './manual.js'

const DEMO = join(ROOT, 'web-demo')
const TEMPLATE = 'manual.html'
const CONTENT_TYPES = {
  '.html': 'text/html',
  '.json': 'application/json',
  '.png': 'image/png',
  '.svg': 'image/svg+xml',
}

/** For `npm run demo`. */
function serveManual(server) {
  let built
  server.watcher.add([join(ROOT, 'docs'), join(ROOT, 'README.md')]).on('all', () => {
    built = undefined
  })
  server.middlewares.use('/manual/', async (request, response, next) => {
    try {
      const template = await server.transformIndexHtml(`/${TEMPLATE}`, readFileSync(join(DEMO, TEMPLATE), 'utf8'))
      built ??= buildManual(ROOT, template)
      const path = new URL(request.originalUrl, 'http://localhost').pathname.slice(1).replace(/\/$/, '/index.html')
      if (!built.has(path)) return response.writeHead(404).end('The manual has no such page.')
      response.writeHead(200, { 'content-type': CONTENT_TYPES[extname(path)] }).end(built.get(path))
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
