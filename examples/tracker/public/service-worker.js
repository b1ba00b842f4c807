self.addEventListener('fetch', (event) => {
  const cached = async () => (await caches.match(event.request, { ignoreVary: true })) ?? Response.error()
  event.respondWith(fetch(event.request).catch(cached))
})
