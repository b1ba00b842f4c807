import { open } from 'varve'

const db = await open('lakes')

// Values can hold dates, maps and bytes.
const seen = new Date('2024-06-01')
await db.put('lake:bled', { depth: 30, seen })
await db.put('lake:como', { depth: 425 })
await db.put('river:adda', { length: 313 })

console.log(await db.get('lake:bled'))

// Keys are sorted: a prefix is one scan.
const lakes = db.entries({ prefix: 'lake:' })
for await (const [key, { depth }] of lakes) {
  console.log(key, 'is', depth, 'm deep')
}
