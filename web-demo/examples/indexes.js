import { open } from 'varve'
import { collection } from 'varve/query'

const db = await open('lakes', collection({
  indexes: { depth: 'depth', name: { key: 'name', unique: true } },
}))
await db.put('1', { name: 'Bled', depth: 30 })
await db.put('2', { name: 'Como', depth: 425 })
await db.put('3', { name: 'Baikal', depth: 1642 })

const deep = db.index('depth').values({ gt: 100, reverse: true })
for await (const lake of deep) console.log(lake)

// A unique index refuses a second Como.
await db.put('4', { name: 'Como', depth: 1 }).catch((error) => {
  console.log('Refused:', error.code)
})
