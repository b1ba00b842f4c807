import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { extname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { bytesUnder } from './disk.js'

const PAGE = '<!doctype html><title>Varve benchmark</title><script type="module" src="/host.js"></script>'
const TYPES = { '': 'text/html', '.js': 'text/javascript', '.mjs': 'text/javascript', '.wasm': 'application/wasm' }
const PEERS = fileURLToPath(new URL('../node_modules', import.meta.url))
const SCREEN = '<!doctype html><title>First screen</title><script type="module" src="/screen/stdin.js"></script>'
/** Where a Chromium profile keeps IndexedDB and OPFS. */
const DATA_DIRECTORIES = ['Default/IndexedDB', 'Default/File System']

function contentOf(path, script, { dist, directory, screenFiles }) {
  if (path === '/') return PAGE
  if (path === '/host.js') return script
  if (path === '/screen') return SCREEN
  if (screenFiles?.has(path)) return screenFiles.get(path)
  if (path === '/stored-bytes') {
    return String(DATA_DIRECTORIES.reduce((sum, name) => sum + bytesUnder(join(directory, name)), 0))
  }
  const [, folder, ...rest] = path.split('/')
  if (folder !== 'dist' && folder !== 'peers') return
  const file = join(folder === 'dist' ? dist : PEERS, ...rest)
  if (extname(path) && existsSync(file)) return readFileSync(file)
}

/** Serves one job's page on loopback, with Varve's build and the peers that load Wasm as they are, unbundled. */
export async function servePage(script, job) {
  const server = createServer((request, response) => {
    // Parsing resolves any `..`, so a path cannot leave its folder.
    const { pathname } = new URL(request.url, 'http://127.0.0.1')
    const content = contentOf(pathname, script, job)
    if (job.screenFiles?.has(pathname)) response.setHeader('cache-control', 'max-age=3600, immutable')
    response.writeHead(content === undefined ? 404 : 200, { 'content-type': TYPES[extname(pathname)] ?? 'text/plain' })
    response.end(content)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close() }
}
