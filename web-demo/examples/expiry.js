import { open } from 'varve'

const db = await open('cache')
const keys = () => db.keys().toArray()

// ttl is the time to live, in milliseconds.
await db.put('token', 'abc', { ttl: 2000 })
await db.put('theme', 'dark')
console.log('Now:', await keys())

await new Promise((go) => setTimeout(go, 2100))

// An expired key is absent from every read.
console.log('After 2 s:', await keys())
console.log('Token:', await db.get('token'))
