import { deepStrictEqual as same } from 'node:assert'
import Keyv from 'keyv6'
import { memoryStorage, open } from 'varve'
import { keyvStore } from './keyvStore.mjs'

const db = await open(memoryStorage())
const [first, second] = ['first', 'second'].map((namespace) => new Keyv({ store: keyvStore(db), namespace }))
await first.set('key', { n: 1 })
await second.set('key', { n: 2 }, 3_600_000)
same([await first.get('key'), await Array.fromAsync(second.iterator())], [{ n: 1 }, [['key', { n: 2 }]]])
await first.clear()
same([await first.has('key'), await second.get('key')], [false, { n: 2 }])
const [stored] = await db.keys().toArray()
same(typeof (await db.expiresAt(stored)), 'number')
same([await second.delete('key'), await second.delete('key')], [true, false])
console.log('all worked')
