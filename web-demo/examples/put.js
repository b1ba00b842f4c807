import { open } from 'varve'

const db = await open('lakes')

// A value can hold dates, maps, sets and bytes.
await db.put('lake:bled', { depth: 30, seen: new Date(0) })
await db.put('lake:como', { depth: 425 })
await db.put('river:adda', { length: 313 })

console.log(await db.get('lake:bled'))

// Keys are sorted, so a prefix is one short scan.
for await (const [key, lake] of db.entries({ prefix: 'lake:' })) {
  console.log(key, 'is', lake.depth, 'm deep')
}
