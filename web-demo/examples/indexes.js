import { open } from 'varve'
import { collection } from 'varve/query'

const db = await open('lakes', collection({
  indexes: {
    depth: 'm',
    name: { key: 'name', unique: true },
  },
}))
await db.put('a', { name: 'Baikal', m: 1642 })
await db.put('b', { name: 'Bled', m: 30 })
await db.put('c', { name: 'Como', m: 425 })

// Deeper than 100 m, in order of depth.
const deep = db.index('depth').values({ gt: 100 })
for await (const lake of deep) console.log(lake)

// A unique index refuses a second Como.
await db.put('d', { name: 'Como', m: 1 })
  .catch((error) => console.log('Refused:', error.code))
