// Reads a database of many tables, and prints how many descriptors the process then has open.
import { readdirSync } from 'node:fs'
import { open } from '../../../src/index.ts'

const db = await open(process.argv[2], { tableBytes: 256, blockBytes: 64, compression: 'none' })
await db.batch(Array.from({ length: 1200 }, (_, i) => ({ type: 'put', key: `${i}`, value: 'v'.repeat(100) })))
await db.compact()
await db.values().toArray()
const tables = (await db.stats()).levels.flatMap((level) => level.tables).length
console.log(JSON.stringify({ tables, descriptors: readdirSync('/proc/self/fd').length }))
await db.close()
