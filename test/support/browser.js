import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { extname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { chromium } from 'playwright-core'
import { bundle } from '../../scripts/bundle.js'
import { makeDirectory, removeDirectory } from './temp.js'
import { tool } from './tools.js'

/** Undefined where there is no Chromium: `describe.runIf(chromiumPath)`. */
export const chromiumPath = tool('chromium')

const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]
const CONTENT_TYPES = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
  '.wasm': 'application/wasm',
}
const BLANK_PAGE = '<!doctype html><meta charset="utf-8"><title>Varve test</title>'

/**
 * Serves a folder on loopback, with `headers` on every reply. `/` is its index.html, or else a blank page.
 * `onPost(text)` hears from a browser that Playwright cannot drive.
 */
export async function serveFolder(folder, { headers = {}, onPost } = {}) {
  const server = createServer(async (request, response) => {
    if (request.method === 'POST') {
      onPost?.(Buffer.concat(await request.toArray()).toString())
      return response.end()
    }
    const { pathname } = new URL(request.url, 'http://localhost')
    const path = pathname === '/' ? 'index.html' : pathname
    const body = await readFile(join(folder, path)).catch(() => (pathname === '/' ? BLANK_PAGE : undefined))
    const type = CONTENT_TYPES[extname(path)] ?? 'application/octet-stream'
    response.writeHead(body === undefined ? 404 : 200, { 'content-type': type, ...headers }).end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    folder,
    url: `http://127.0.0.1:${server.address().port}`,
    async close() {
      server.close().closeAllConnections()
    },
  }
}

/** Bundles each of `{ name: path or URL }` for browsers and serves it as /name.js. Takes `serveFolder`'s options. */
export async function serveModules(modules, options) {
  const folder = makeDirectory()
  for (const [name, entry] of Object.entries(modules)) {
    await bundle(entry instanceof URL ? fileURLToPath(entry) : entry, join(folder, `${name}.js`), 'browser')
  }
  const site = await serveFolder(folder, options)
  return { ...site, close: () => site.close().then(() => removeDirectory(folder)) }
}

/**
 * A Playwright context with a profile on disk, since an incognito one keeps IndexedDB in memory.
 * Without `profile` it gets a new one, which `close()` removes. Other options go to Playwright.
 */
export async function launchChromium({ profile, args = [], ...options } = {}) {
  const folder = profile ?? makeDirectory()
  const settings = { executablePath: chromiumPath, args: [...QUIET_FLAGS, ...args], ...options }
  const context = await chromium.launchPersistentContext(folder, settings)
  const close = context.close.bind(context)
  if (!profile) context.close = () => close().then(() => removeDirectory(folder))
  return context
}

/** Puts the exports of /name.js in the page's `globalThis[name]`. Call it again after a reload. */
export async function loadModule(page, name) {
  // As text, because Vitest rewrites `import()` in functions.
  await page.evaluate(`import('/${name}.js').then((exports) => { globalThis['${name}'] = exports })`)
}

/** A new tab on `site`, with the named modules loaded. */
export async function openPage(context, site, ...modules) {
  const page = await context.newPage()
  await page.goto(site.url)
  for (const name of modules) await loadModule(page, name)
  return page
}
