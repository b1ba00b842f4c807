import { open } from 'varve'

const db = await open('cache')

// ttl is the time to live, in milliseconds.
await db.put('token', 'abc', { ttl: 2000 })
await db.put('theme', 'dark')
console.log('Now:', await db.keys().toArray())

await new Promise((go) => setTimeout(go, 2100))

// An expired key is absent from every read. Its space comes
// back in the background.
console.log('Two seconds later:', await db.keys().toArray())
console.log(await db.get('token'))
