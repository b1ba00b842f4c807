/// <reference lib="webworker" />

/** Put in front of this script by plugin.js. */
declare const BUILD: { files: string[]; version: string }

const worker = self as unknown as ServiceWorkerGlobalScope

// Copies of the page under other paths share the origin's caches, so each keeps to names of its own.
const CACHE_PREFIX = `varve-demo ${worker.registration.scope} `
const CACHE_NAME = CACHE_PREFIX + BUILD.version

/** A folder's index.html is kept under the folder's address, to which some servers redirect it. */
const keyOf = (address: string): string => new URL(address, worker.location.href).href.replace(/\/index\.html\b/, '/')

async function keepFiles(): Promise<void> {
  const cache = await caches.open(CACHE_NAME)
  await cache.addAll(BUILD.files.map((file) => new Request(keyOf(file), { cache: 'no-cache' })))
  await worker.skipWaiting()
}

async function dropOlderBuilds(): Promise<void> {
  const older = (await caches.keys()).filter((name) => name.startsWith(CACHE_PREFIX) && name !== CACHE_NAME)
  await Promise.all(older.map((name) => caches.delete(name)))
  await worker.clients.claim()
}

/** A file in assets/ has a hash in its name. Any other comes from the network if it can, so a new build shows at once. */
async function answer(request: Request): Promise<Response> {
  const kept = () => caches.match(keyOf(request.url), { cacheName: CACHE_NAME, ignoreVary: true, ignoreSearch: true })
  if (request.url.startsWith(keyOf('assets/'))) return (await kept()) ?? fetch(request)
  return fetch(request).catch(async () => (await kept()) ?? Response.error())
}

worker.addEventListener('install', (event) => event.waitUntil(keepFiles()))
worker.addEventListener('activate', (event) => event.waitUntil(dropOlderBuilds()))
worker.addEventListener('fetch', (event) => event.respondWith(answer(event.request)))
