/// <reference lib="webworker" />

/** Put in front of this script by plugin.js. */
declare const BUILD: { files: string[]; version: string }

const worker = self as unknown as ServiceWorkerGlobalScope

// Copies of the page under other paths share the origin's caches, so each keeps to names of its own.
const CACHE_PREFIX = `varve-demo ${worker.registration.scope} `
const CACHE_NAME = CACHE_PREFIX + BUILD.version

async function keepFiles(): Promise<void> {
  const cache = await caches.open(CACHE_NAME)
  const paths = BUILD.files.map((file) => (file === 'index.html' ? './' : file))
  await cache.addAll(paths.map((path) => new Request(path, { cache: 'no-cache' })))
  await worker.skipWaiting()
}

async function dropOlderBuilds(): Promise<void> {
  const older = (await caches.keys()).filter((name) => name.startsWith(CACHE_PREFIX) && name !== CACHE_NAME)
  await Promise.all(older.map((name) => caches.delete(name)))
  await worker.clients.claim()
}

/** The page comes from the network if it can, so a new build shows at once. Other files have a hash in their name. */
async function answer(request: Request): Promise<Response> {
  const kept = (what: RequestInfo) => caches.match(what, { cacheName: CACHE_NAME, ignoreVary: true })
  if (request.mode !== 'navigate') return (await kept(request)) ?? fetch(request)
  return fetch(request).catch(async () => (await kept('./')) ?? Response.error())
}

worker.addEventListener('install', (event) => event.waitUntil(keepFiles()))
worker.addEventListener('activate', (event) => event.waitUntil(dropOlderBuilds()))
worker.addEventListener('fetch', (event) => event.respondWith(answer(event.request)))
